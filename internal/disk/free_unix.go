//go:build linux || darwin

package disk

import "golang.org/x/sys/unix"

func free(folder string) *uint64 {
	var stats unix.Statfs_t
	if unix.Statfs(folder, &stats) != nil {
		return nil
	}
	return new(stats.Bavail * uint64(stats.Bsize))
}
