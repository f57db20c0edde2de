package alarm

import (
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/overhear-testbed/overhear/drivers/internal/quickio"
)

// Alarm is a timerfd.
type Alarm struct {
	file   *os.File
	raw    syscall.RawConn
	reader io.Reader
	// The next setting and the function that applies it, kept so that Set does not allocate.
	setting unix.ItimerSpec
	apply   func(fd uintptr)
	count   [8]byte
}

// New returns an alarm that is not set.
func New() (*Alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making a timer: %w", err)
	}
	a := &Alarm{file: os.NewFile(uintptr(fd), "timer")}
	a.apply = func(fd uintptr) { _ = unix.TimerfdSettime(int(fd), 0, &a.setting, nil) } // fails only for a negative time
	if a.raw, err = a.file.SyscallConn(); err == nil {
		a.reader, err = quickio.Wrap(a.file)
	}
	return a, err
}

// Set replaces any earlier setting. It has one caller at a time.
func (a *Alarm) Set(in time.Duration) {
	// Zero would switch the timer off.
	a.setting.Value = unix.NsecToTimespec(min(max(in, 1), longest).Nanoseconds())
	_ = a.raw.Control(a.apply) // fails only once closed
}

// Wait returns true when the alarm goes off, and false once it is closed. It has one caller.
func (a *Alarm) Wait() bool {
	_, err := a.reader.Read(a.count[:])
	return err == nil
}

// Close ends Wait.
func (a *Alarm) Close() { _ = a.file.Close() }
