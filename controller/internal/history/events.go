package history

import (
	"context"
	"database/sql"
	"encoding/json"
	"hash/fnv"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/database"
	"github.com/overhear-testbed/overhear/controller/remote"
	"github.com/overhear-testbed/overhear/experiments/series"
)

// Log adds events. With them it stores the monitor's memory, unless that is nil, so that a crash neither repeats nor loses one.
func (r *Record) Log(events []remote.Event, memory any) error {
	return r.db.Update(func(tx *sql.Tx) error {
		for _, e := range events {
			if _, err := tx.Exec("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", e.Time.UnixMilli(), e.Node, e.Kind, e.What); err != nil {
				return err
			}
		}
		if memory == nil {
			return nil
		}
		encoded, err := json.Marshal(memory)
		if err == nil {
			_, err = tx.Exec("UPDATE memory SET json = ?", encoded)
		}
		return err
	})
}

// Recall reads the memory that was last stored.
func (r *Record) Recall(memory any) error {
	var encoded []byte
	if err := r.db.QueryRow("SELECT json FROM memory").Scan(&encoded); err != nil {
		return err
	}
	return json.Unmarshal(encoded, memory)
}

// Events implements Source.
func (r *Record) Events(ctx context.Context, q Query) ([]remote.Event, error) {
	if r.db.Format < 2 {
		return nil, nil
	}
	where, args := "time >= ? AND time < ?", []any{q.Since.UnixMilli(), q.Until.UnixMilli()}
	if len(q.Nodes) > 0 {
		where, args = where+" AND (node IS NULL OR node IN (?, ?))", append(args, q.Nodes[0], q.Nodes[len(q.Nodes)-1])
	}
	return r.events(ctx, where, append(args, maxChanges, 0)...)
}

// LastEvents lists the newest, after skipping some.
func (r *Record) LastEvents(ctx context.Context, limit, skip int) ([]remote.Event, error) {
	return r.events(ctx, "true", limit, skip)
}

func (r *Record) events(ctx context.Context, where string, args ...any) ([]remote.Event, error) {
	events := []remote.Event{}
	err := r.db.Each(ctx, func(row *sql.Rows) error {
		var e remote.Event
		var millis int64
		err := row.Scan(&millis, &e.Node, &e.Kind, &e.What)
		e.Time = database.Time(millis)
		events = append(events, e)
		return err
	}, "SELECT time, node, kind, what FROM events WHERE "+where+" ORDER BY time DESC, id DESC LIMIT ? OFFSET ?", args...)
	return events, err
}

// EventPoint is an event for InfluxDB. Its digits below a millisecond keep it from replacing another of that moment.
func EventPoint(e remote.Event) series.Point {
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(e.What)) // it cannot fail
	point := series.Point{Kind: "event", Time: e.Time.Add(time.Duration(hash.Sum32()) % time.Millisecond), Tags: map[string]string{"kind": e.Kind}, Fields: map[string]any{"what": e.What}}
	if e.Node != nil {
		point.Tags["node"] = *e.Node
	}
	return point
}
