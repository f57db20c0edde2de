package vm

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
)

// apt fetches Debian's packages without root, and installs nothing.
type apt struct {
	// folder is where it works. Its options, if any, give it package lists of its own.
	folder  string
	options []string
}

func (a apt) run(ctx context.Context, program string, arguments ...string) ([]byte, error) {
	command := exec.CommandContext(ctx, program, arguments...)
	command.Dir = a.folder
	output, err := command.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", command, errors.Join(err, ctx.Err()), output)
	}
	return output, err
}

// switchTo fetches the lists of another architecture, which the host's apt lacks.
func (a *apt) switchTo(ctx context.Context, arch string) error {
	lists := filepath.Join(a.folder, "lists")
	if err := os.MkdirAll(filepath.Join(lists, "partial"), 0o755); err != nil {
		return err
	}
	for _, option := range []string{
		"APT::Architecture=" + arch, "APT::Architectures=" + arch, "Acquire::Languages=none",
		"Dir::State::Lists=" + lists, "Dir::State::status=/dev/null", "Dir::Cache=" + a.folder,
	} {
		a.options = append(a.options, "-o", option)
	}
	_, err := a.run(ctx, "apt-get", append(a.options, "update")...)
	return err
}

var imagePackage = regexp.MustCompile(`Depends: (linux-image-(\d\S*))`)

// kernelPackage also returns which of the target's sources names the package.
func (a apt) kernelPackage(ctx context.Context, t target) (name string, source target, err error) {
	for _, source := range t.sources() {
		output, _ := a.run(ctx, "env", append([]string{"LC_ALL=C", "apt-cache", "depends", "linux-image-" + source.String()}, a.options...)...)
		if match := imagePackage.FindStringSubmatch(string(output)); match != nil && t.metBy(match[2]) {
			return match[1], source, nil
		}
	}
	return "", t, fmt.Errorf("the virtual machine needs Debian's linux-image-%s, and apt does not know of it: on Debian run `sudo apt-get update`; elsewhere %s", t, unpackAdvice)
}

// download fills the target's folder in the cache, whole or not at all. The caller holds the lock.
func download(ctx context.Context, cache string, t target, notices io.Writer) error {
	a := apt{folder: filepath.Join(cache, "partial-"+t.arch)}
	if err := errors.Join(os.RemoveAll(a.folder), os.Mkdir(a.folder, 0o755)); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(a.folder) }()
	packages := []string{"wireless-regdb"}
	if t.foreign() {
		packages = append(packages, "busybox-static")
		if err := a.switchTo(ctx, t.arch); err != nil {
			return err
		}
	}
	name, source, err := a.kernelPackage(ctx, t)
	if err != nil {
		return err
	}
	folder := kernelFolder(cache, source)
	fmt.Fprintf(notices, "Downloading %s, once, into %s (up to 400 MB unpacked)\n", name, folder)
	if _, err := a.run(ctx, "apt-get", append(append(a.options, "download", name), packages...)...); err != nil {
		return fmt.Errorf("%wRun `sudo apt-get update` and try again, or %s", err, unpackAdvice)
	}
	if _, err := a.run(ctx, "sh", "-ec", `for archive in *.deb; do dpkg-deb -x "$archive" tree; done`); err != nil {
		return err
	}
	if err := os.RemoveAll(folder); err != nil {
		return err
	}
	return os.Rename(filepath.Join(a.folder, "tree"), folder)
}
