//go:build !linux && !darwin

package disk

func free(string) *uint64 { return nil }
