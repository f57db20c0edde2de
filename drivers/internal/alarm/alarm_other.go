//go:build !linux

package alarm

import (
	"sync"
	"time"
)

// Alarm is Go's own timer, where there is nothing better.
type Alarm struct {
	timer  *time.Timer
	closed chan struct{}
	once   sync.Once
}

// New returns an alarm that is not set.
func New() (*Alarm, error) {
	return &Alarm{timer: time.NewTimer(longest), closed: make(chan struct{})}, nil
}

// Set replaces any earlier setting. It has one caller at a time.
func (a *Alarm) Set(in time.Duration) { a.timer.Reset(min(in, longest)) }

// Wait returns true when the alarm goes off, and false once it is closed. It has one caller.
func (a *Alarm) Wait() bool {
	select {
	case <-a.timer.C:
		return true
	case <-a.closed:
		return false
	}
}

// Close ends Wait.
func (a *Alarm) Close() { a.once.Do(func() { close(a.closed) }) }
