package vm

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// acceleratorSetting is "tcg" to emulate the processor even where KVM could be used.
const acceleratorSetting = "OVERHEAR_VM_ACCEL"

// accelerator is one way to run the guest's processor.
type accelerator struct {
	name, model string
	cores       int
	timeout     time.Duration
}

var kvm = accelerator{"kvm", "host", min(runtime.NumCPU(), 4), 10 * time.Second}

func emulation(a architecture) accelerator { return accelerator{"tcg", a.cpu, 1, 3 * time.Minute} }

// kvmFailureNote is a file that, with these contents, says that KVM has failed
// since the host booted. In some nested machines it opens, and the guest then hangs.
func kvmFailureNote() (path string, contents []byte, err error) {
	folder, err := cacheFolder()
	if err != nil {
		return "", nil, err
	}
	contents, err = os.ReadFile("/proc/sys/kernel/random/boot_id")
	return filepath.Join(folder, "kvm-failed"), contents, err
}

func kvmMayWork() bool {
	if os.Getenv(acceleratorSetting) == "tcg" || unix.Access("/dev/kvm", unix.R_OK|unix.W_OK) != nil {
		return false
	}
	path, contents, err := kvmFailureNote()
	noted, _ := os.ReadFile(path)
	return err != nil || !bytes.Equal(noted, contents)
}

// noteKVMFailed saves the next boot a wait, and so may fail in silence.
func noteKVMFailed() {
	if path, contents, err := kvmFailureNote(); err == nil && os.MkdirAll(filepath.Dir(path), 0o755) == nil {
		_ = os.WriteFile(path, contents, 0o644)
	}
}
