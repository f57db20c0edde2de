package daemon

import (
	"sync"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// reportToSystemd says that the agent is ready, and feeds the unit's watchdog while
// it is not stuck. Outside a unit it does nothing. A report that is lost ends in a restart.
func (s *service) reportToSystemd() (stop func()) {
	_, _ = systemd.SdNotify(false, systemd.SdNotifyReady)
	timeout, _ := systemd.SdWatchdogEnabled(false)
	if timeout == 0 {
		return func() {}
	}
	var feeding sync.WaitGroup
	stopped := make(chan struct{})
	feeding.Go(func() {
		for {
			select {
			case <-time.After(timeout / 10):
			case <-stopped:
				return
			}
			if !s.stuck() {
				_, _ = systemd.SdNotify(false, systemd.SdNotifyWatchdog)
			}
		}
	})
	return func() {
		close(stopped)
		feeding.Wait()
	}
}

// stuck is true for a moment in every run. It stays so if a radio never opens or closes, or a protocol never returns.
func (s *service) stuck() bool {
	if !s.changing.TryLock() {
		return true
	}
	defer s.changing.Unlock()
	j := s.currentJob()
	if j == nil {
		return false
	}
	deadline := j.endsAt()
	return !deadline.IsZero() && time.Now().After(deadline)
}
