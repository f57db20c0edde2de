package sandbox

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

const (
	// scratch is the one place where a program can write.
	scratch = "/tmp"
	// Folder is where a program finds the folder of its manifest.
	Folder = scratch + "/programs"
)

// Confinement is what a program sees of the machine's files. It can change none of them.
type Confinement struct {
	// Folder, if it exists, is shown at the constant [Folder].
	Folder string
	// Hidden are further files and folders that seem empty.
	Hidden []string
}

func (c Confinement) confine() error {
	// What is shown again is taken first, since it may lie in what is hidden.
	shown := map[string]int{}
	for to, from := range map[string]string{Folder: c.Folder, "/dev/null": "/dev/null", "/dev/zero": "/dev/zero", "/dev/random": "/dev/random", "/dev/urandom": "/dev/urandom"} {
		tree, err := unix.OpenTree(unix.AT_FDCWD, from, unix.OPEN_TREE_CLONE|unix.AT_RECURSIVE|unix.OPEN_TREE_CLOEXEC)
		if err == nil {
			shown[to] = tree
		} else if !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s: %w", from, err)
		}
	}
	for _, path := range append(c.Hidden, "/home", "/root", "/run", "/var", "/dev", scratch) {
		if err := hide(path); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	for path, tree := range shown {
		if err := show(tree, path); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return cmp.Or(
		unix.MountSetattr(unix.AT_FDCWD, "/", unix.AT_RECURSIVE, &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_RDONLY}),
		unix.MountSetattr(unix.AT_FDCWD, scratch, 0, &unix.MountAttr{Attr_clr: unix.MOUNT_ATTR_RDONLY}))
}

func hide(path string) error {
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission):
		return nil
	case err != nil:
		return err
	case info.IsDir():
		return unix.Mount("tmpfs", path, "tmpfs", unix.MS_NOSUID, "size=64m,mode=1777")
	}
	return unix.Mount("/dev/null", path, "", unix.MS_BIND, "")
}

func show(tree int, path string) (err error) {
	if path == Folder {
		err = os.Mkdir(path, 0o755)
	} else {
		err = os.WriteFile(path, nil, 0o644)
	}
	return cmp.Or(err, unix.MoveMount(tree, "", unix.AT_FDCWD, path, unix.MOVE_MOUNT_F_EMPTY_PATH), unix.Close(tree))
}
