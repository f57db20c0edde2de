package link

import (
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// AdvertTimer times a node's broadcasts of its state. It always adds jitter, since
// hidden neighbours that kept in step would collide every time.
type AdvertTimer struct {
	env   *protocol.Env
	dueAt protocol.Time
}

// NewAdvertTimer returns a timer that is stopped.
func NewAdvertTimer(env *protocol.Env) AdvertTimer { return AdvertTimer{env, protocol.Never} }

// DueAt is when the next advert goes, or [protocol.Never].
func (t *AdvertTimer) DueAt() protocol.Time { return t.dueAt }

// Due reports whether that time has come.
func (t *AdvertTimer) Due(now protocol.Time) bool { return now >= t.dueAt }

// Stop cancels the next advert.
func (t *AdvertTimer) Stop() { t.dueAt = protocol.Never }

// Within makes an advert due at a random moment of a span, unless one is due sooner.
func (t *AdvertTimer) Within(start protocol.Time, span time.Duration) {
	t.dueAt = min(t.dueAt, start+time.Duration(t.env.Rand.Int64N(int64(span))))
}

// Restart makes the next advert due after a period times a random factor, from least to least+spread.
func (t *AdvertTimer) Restart(now protocol.Time, period time.Duration, least, spread float64) {
	t.dueAt = now + time.Duration((least+spread*t.env.Rand.Float64())*float64(period))
}
