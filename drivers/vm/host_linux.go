package vm

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

const (
	// kernelSetting names a folder into which Debian's linux-image and wireless-regdb were unpacked.
	kernelSetting = "OVERHEAR_VM_KERNEL"
	unpackAdvice  = "unpack Debian's linux-image-VERSION-amd64 and wireless-regdb into one folder with `dpkg-deb -x`, and set " + kernelSetting + " to it"
)

func missing(t target) error {
	if runtime.GOARCH != "amd64" {
		return errors.New("the virtual machine needs an x86-64 Linux host, whose programs it borrows")
	}
	var packages []string
	if a := t.architecture(); findProgram(a.qemu) == "" {
		packages = append(packages, a.qemuPackage)
	}
	if findProgram("busybox") == "" {
		packages = append(packages, "busybox-static")
	}
	if packages != nil {
		return fmt.Errorf("the virtual machine needs more programs: run `sudo apt-get install %s`", strings.Join(packages, " "))
	}
	if _, found, err := localKernel(t); found || err != nil {
		return err
	}
	// Debian builds each series for every architecture, and the host has lists for its own.
	_, _, err := apt{}.kernelPackage(context.Background(), target{t.series, defaultArch})
	return err
}

// findProgram also looks where Debian keeps programs that are not on a user's PATH.
func findProgram(name string) string {
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	return ""
}

// localKernel looks in the folder of the setting, else among the installed kernels, else in the cache.
func localKernel(t target) (k kernel, found bool, err error) {
	if folder := os.Getenv(kernelSetting); folder != "" {
		if k, found = kernelUnder(folder, t); found {
			return k, true, nil
		}
		// The folder need not hold every kernel that can be asked for by name.
		if _, usable := kernelUnder(folder, target{arch: defaultArch}); !usable {
			return k, false, fmt.Errorf("%s lacks a kernel with mac80211_hwsim, or the regulatory database: %s", folder, unpackAdvice)
		}
	}
	if k, found = kernelUnder("/", t); found {
		return k, true, nil
	}
	cache, err := cacheFolder()
	if err != nil {
		return k, false, err
	}
	for _, source := range t.sources() {
		if k, found = kernelUnder(kernelFolder(cache, source), t); found {
			break
		}
	}
	return k, found, nil
}

func cacheFolder() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("there is nowhere to keep a kernel (%w): %s", err, unpackAdvice)
	}
	return filepath.Join(cache, "overhear"), nil
}

// kernelFolder is named "kernel", "kernel-6.12" or "kernel-arm64", say.
func kernelFolder(cache string, t target) string {
	return filepath.Join(cache, strings.TrimSuffix("kernel-"+t.String(), "-"+defaultArch))
}

// findKernel downloads a kernel into the cache if the host has none.
func findKernel(ctx context.Context, t target, notices io.Writer) (kernel, error) {
	if k, found, err := localKernel(t); found || err != nil {
		return k, err
	}
	cache, err := cacheFolder()
	if err != nil {
		return kernel{}, err
	}
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return kernel{}, err
	}
	lock := flock.New(kernelFolder(cache, target{arch: t.arch}) + ".lock")
	if _, err := lock.TryLockContext(ctx, 200*time.Millisecond); err != nil {
		return kernel{}, err
	}
	defer func() { _ = lock.Close() }()
	if k, found, err := localKernel(t); found || err != nil {
		return k, err
	}
	if err := download(ctx, cache, t, notices); err != nil {
		return kernel{}, err
	}
	if k, found, err := localKernel(t); found || err != nil {
		return k, err
	}
	return kernel{}, fmt.Errorf("the linux-image-%s that was downloaded to %s has no mac80211_hwsim: %s", t, cache, unpackAdvice)
}

func fetch(ctx context.Context, c *Config) error {
	_, err := findKernel(ctx, c.target(), c.Console)
	return err
}
