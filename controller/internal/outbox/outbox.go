// Package outbox keeps points on disk until InfluxDB has confirmed them. A
// batch may be sent twice, which changes nothing there.
package outbox

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/database"
	"github.com/overhear-testbed/overhear/controller/internal/influx"
	"github.com/overhear-testbed/overhear/experiments/series"
)

// File is the outbox in a state folder.
const File = "outbox.db"

// DefaultLimitBytes holds about two weeks of a 40-node monitor.
const DefaultLimitBytes = 1 << 30

const schema = `
CREATE TABLE batches (id INTEGER PRIMARY KEY AUTOINCREMENT, added INTEGER NOT NULL, points INTEGER NOT NULL, lines BLOB NOT NULL);
CREATE TABLE totals (points INTEGER, bytes INTEGER, lost INTEGER, last_loss INTEGER, loss TEXT);
INSERT INTO totals VALUES (0, 0, 0, 0, '');
CREATE TRIGGER added AFTER INSERT ON batches BEGIN UPDATE totals SET points = points + NEW.points, bytes = bytes + length(NEW.lines); END;
CREATE TRIGGER removed AFTER DELETE ON batches BEGIN UPDATE totals SET points = points - OLD.points, bytes = bytes - length(OLD.lines); END`

// Outbox is safe for concurrent use.
type Outbox struct {
	// LimitBytes bounds the lines that wait. Past it, the oldest are given up.
	LimitBytes int64

	db     *database.DB
	client *influx.Client
	log    *slog.Logger
	wake   chan struct{}

	mu sync.Mutex
	// The last write's failure, and the last failure to store. Each is nil after a success.
	sendFailure, storeFailure error
	// unrecorded is a loss that the database has yet to count, for want of room.
	unrecorded loss
}

// loss is points that were given up.
type loss struct {
	points int64
	at     time.Time
	why    string
}

func (l loss) record(tx *sql.Tx) error {
	_, err := tx.Exec("UPDATE totals SET lost = lost + ?, last_loss = ?, loss = ?", l.points, l.at.UnixMilli(), l.why)
	return err
}

// lose counts points that could not be stored, in memory for as long as the count cannot be stored either.
func (o *Outbox) lose(points int, why error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if points > 0 {
		o.unrecorded = loss{o.unrecorded.points + int64(points), time.Now(), why.Error()}
	}
	if o.unrecorded.points > 0 && o.db.Update(o.unrecorded.record) == nil {
		o.unrecorded = loss{}
	}
}

// Open finds what an earlier process left.
func Open(path string, client *influx.Client, log *slog.Logger) (*Outbox, error) {
	db, err := database.Open(path, schema)
	if err != nil {
		return nil, err
	}
	return &Outbox{LimitBytes: DefaultLimitBytes, db: db, client: client, log: log, wake: make(chan struct{}, 1)}, nil
}

// Close must come after Send has returned.
func (o *Outbox) Close() error {
	o.lose(0, nil)
	return o.db.Close()
}

// Add stores points. Work must go on whatever happens to them, so a failure shows only in the state.
func (o *Outbox) Add(points []series.Point) {
	err := o.db.Update(func(tx *sql.Tx) error {
		for batch := range slices.Chunk(points, influx.BatchPoints) {
			lines, err := influx.Lines(batch)
			if err == nil && len(lines) > 0 {
				_, err = tx.Exec("INSERT INTO batches (added, points, lines) VALUES (?, ?, ?)", time.Now().UnixMilli(), influx.Count(lines), lines)
			}
			if err != nil {
				return err
			}
		}
		return o.trim(tx)
	})
	lost := 0
	if err != nil {
		lost = len(points)
	}
	o.lose(lost, err)
	o.note(&o.storeFailure, err, "points for InfluxDB cannot be stored", "points for InfluxDB can be stored again")
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

func (o *Outbox) trim(tx *sql.Tx) error {
	for {
		var oldest, points int64
		err := tx.QueryRow("SELECT id, points FROM batches WHERE (SELECT bytes FROM totals) > ? ORDER BY id LIMIT 1", o.LimitBytes).Scan(&oldest, &points)
		if errors.Is(err, sql.ErrNoRows) {
			return nil
		} else if err != nil {
			return err
		}
		if err := remove(tx, oldest, loss{points, time.Now(), fmt.Sprintf("more than %d MiB were waiting", o.LimitBytes>>20)}); err != nil {
			return err
		}
	}
}

// remove deletes the batches up to one, of whose points some may be lost.
func remove(tx *sql.Tx, last int64, lost loss) error {
	_, err := tx.Exec("DELETE FROM batches WHERE id <= ?", last)
	if err == nil && lost.points > 0 {
		err = lost.record(tx)
	}
	return err
}

// note logs only changes, so that a long outage is two lines.
func (o *Outbox) note(last *error, err error, failing, recovered string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err != nil && *last == nil {
		o.log.Warn(failing, "error", err)
	} else if err == nil && *last != nil {
		o.log.Info(recovered)
	}
	*last = err
}

// State is how far behind InfluxDB is.
type State struct {
	Points, Bytes int64
	Oldest        time.Time
	// Lost counts the points that were ever given up, and Loss says why the last were.
	Lost     int64
	LastLoss time.Time
	Loss     string
	// SendFailure and StoreFailure are nil if the last try succeeded.
	SendFailure, StoreFailure error
}

// State asks nothing of the server.
func (o *Outbox) State() (s State, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	var oldest, lastLoss int64
	err = o.db.QueryRow("SELECT points, bytes, lost, last_loss, loss, coalesce((SELECT added FROM batches ORDER BY id LIMIT 1), 0) FROM totals").
		Scan(&s.Points, &s.Bytes, &s.Lost, &lastLoss, &s.Loss, &oldest)
	s.Oldest, s.LastLoss, s.SendFailure, s.StoreFailure = database.Time(oldest), database.Time(lastLoss), o.sendFailure, o.storeFailure
	if o.unrecorded.points > 0 {
		s.Lost, s.LastLoss, s.Loss = s.Lost+o.unrecorded.points, o.unrecorded.at, o.unrecorded.why
	}
	return s, err
}

// Send passes points on, oldest first, until ctx ends.
func (o *Outbox) Send(ctx context.Context) {
	for failures := 0; ctx.Err() == nil; {
		err := o.Drain(ctx)
		if ctx.Err() != nil {
			return
		}
		wake, pause := o.wake, time.Minute
		if err == nil {
			failures = 0
		} else {
			wake, pause, failures = nil, influx.Pause(failures, err), failures+1
		}
		select {
		case <-wake:
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

// Drain sends all that waits, unless a write fails. It must not be called beside Send.
func (o *Outbox) Drain(ctx context.Context) error {
	for {
		sent, err := o.sendOldest(ctx)
		if ctx.Err() == nil && (sent || err != nil) {
			o.note(&o.sendFailure, err, "points for InfluxDB wait on disk", "InfluxDB takes points again")
		}
		if err != nil || !sent {
			return err
		}
	}
}

func (o *Outbox) sendOldest(ctx context.Context) (sent bool, err error) {
	var last int64
	var lines []byte
	full := errors.New("full")
	err = o.db.Each(ctx, func(row *sql.Rows) error {
		var more sql.RawBytes
		if err := row.Scan(&last, &more); err != nil {
			return err
		}
		if lines = append(lines, more...); len(lines) >= 512<<10 {
			return full
		}
		return nil
	}, "SELECT id, lines FROM batches ORDER BY id")
	if err != nil && !errors.Is(err, full) || len(lines) == 0 {
		return false, err
	}
	refused, err := o.client.Write(ctx, lines)
	if err != nil {
		return false, err
	} else if refused.Points > 0 {
		o.log.Warn("InfluxDB refused some points for good", "points", refused.Points, "error", refused.Why)
	}
	return true, o.db.Update(func(tx *sql.Tx) error { return remove(tx, last, loss{int64(refused.Points), time.Now(), refused.Why}) })
}
