package outbox

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/influx"
	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/internal/disk"
)

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestPointsWaitUpToTheLimitAndLossesAreCounted(t *testing.T) {
	statuses, bodies := make(chan int, 1), make(chan string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		bodies <- string(need(io.ReadAll(r.Body)))
		w.WriteHeader(<-statuses)
	}))
	defer server.Close()
	path := filepath.Join(t.TempDir(), File)
	open := func() *Outbox {
		return need(Open(path, need(influx.New(influx.Target{URL: server.URL})), slog.New(slog.DiscardHandler)))
	}
	o := open()
	add := func(number int64) {
		o.Add([]series.Point{{Kind: "k", Time: time.Unix(0, number), Fields: map[string]any{"v": true}}})
	}
	expect := func(status int, sent string, waiting, lost int64) {
		t.Helper()
		statuses <- status
		_ = o.Drain(t.Context())
		if got, state := strings.ReplaceAll(<-bodies, "k v=true ", ""), need(o.State()); got != sent || state.Points != waiting || state.Lost != lost || (state.SendFailure != nil) != (waiting > 0) {
			t.Errorf("after %d: sent %q, and %+v", status, got, state)
		}
	}
	o.LimitBytes = 3 * int64(len("k v=true 1\n"))
	for number := range int64(5) {
		add(number + 1)
	}
	expect(http.StatusServiceUnavailable, "3\n4\n5\n", 3, 2)
	expect(http.StatusUnauthorized, "3\n4\n5\n", 3, 2)
	need(0, o.Close())
	o = open()
	expect(http.StatusNoContent, "3\n4\n5\n", 0, 2)
	// A refusal that blames no line holds it. What will never be taken must not block what follows.
	add(6)
	expect(http.StatusBadRequest, "6\n", 1, 2)
	expect(http.StatusRequestEntityTooLarge, "6\n", 0, 3)
	need(0, o.Close())
}

// The status of that release said that 81 points waited, in 12,908 bytes.
func TestThePointsThatTheFirstReleaseKeptStillWait(t *testing.T) {
	archive, err := os.ReadFile("../../../cmd/overhear/cli/testdata/release1/state.tar.gz")
	state := filepath.Join(t.TempDir(), "state")
	if err = errors.Join(err, disk.Unpack(bytes.NewReader(archive), state, 0o700, func(string) error { return nil })); err != nil {
		t.Fatal(err)
	}
	o, err := Open(filepath.Join(state, "outbox.db"), nil, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = o.Close() }()
	if got, err := o.State(); err != nil || got.Points != 81 || got.Bytes != 12908 {
		t.Errorf("got %+v, %v", got, err)
	}
}
