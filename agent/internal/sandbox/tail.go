package sandbox

import (
	"slices"
	"strconv"
	"strings"
	"sync"
)

// The most that is kept of a program's output.
const logBytes, stdoutBytes = 16 << 10, 1 << 20

// tail keeps the end of what is written to it.
type tail struct {
	limit int
	also  *tail

	mu   sync.Mutex
	kept []byte
}

func (t *tail) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.kept = append(t.kept, p...); len(t.kept) > 2*t.limit {
		t.kept = slices.Delete(t.kept, 0, len(t.kept)-t.limit)
	}
	if t.also != nil {
		return t.also.Write(p)
	}
	return len(p), nil
}

func (t *tail) bytes() []byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.kept[max(len(t.kept)-t.limit, 0):])
}

func (t *tail) text() string { return strings.ToValidUTF8(string(t.bytes()), "\uFFFD") }

// lastLines is quoted, so that it is safe in a message.
func (t *tail) lastLines() string {
	const most = 600
	text := strings.TrimSpace(t.text())
	return strconv.Quote(text[max(len(text)-most, 0):])
}
