// Package queue keeps a shared testbed's campaigns, reservations, drained nodes
// and tokens in SQLite, and decides whose turn it is. It runs nothing, and has no clock.
package queue

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/database"
	"github.com/overhear-testbed/overhear/controller/remote"
)

// File is the queue in a state folder.
const File = "queue.db"

// MaxOpen bounds the entries that have not ended.
const MaxOpen = 1000

const schema = `
CREATE TABLE entries (
	id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, name TEXT NOT NULL, user TEXT NOT NULL, priority INTEGER NOT NULL,
	state TEXT NOT NULL, message TEXT NOT NULL DEFAULT '', nodes TEXT NOT NULL, channels TEXT NOT NULL,
	submitted INTEGER NOT NULL, not_before INTEGER NOT NULL, started INTEGER NOT NULL DEFAULT 0, ended INTEGER NOT NULL DEFAULT 0,
	length_s REAL NOT NULL, longest_run_s REAL NOT NULL, cron TEXT NOT NULL, parent INTEGER NOT NULL,
	runs INTEGER NOT NULL, finished INTEGER NOT NULL DEFAULT 0, setbacks INTEGER NOT NULL DEFAULT 0, request_key TEXT, UNIQUE (user, request_key));
CREATE INDEX by_end ON entries (ended);
CREATE INDEX by_parent ON entries (parent, ended);
CREATE TABLE parcels (entry INTEGER PRIMARY KEY, json BLOB NOT NULL);
CREATE TABLE drained (node TEXT PRIMARY KEY, reason TEXT NOT NULL);
CREATE TABLE tokens (id INTEGER PRIMARY KEY AUTOINCREMENT, user TEXT NOT NULL, role TEXT NOT NULL, created INTEGER NOT NULL, hash BLOB NOT NULL UNIQUE);
CREATE TABLE sessions (hash BLOB PRIMARY KEY, token INTEGER NOT NULL, expires INTEGER NOT NULL)`

// The second format adds windows, and notes which campaigns of recurring entries are pooled.
const withWindows = `
ALTER TABLE entries ADD COLUMN hours TEXT NOT NULL DEFAULT '';
ALTER TABLE entries ADD COLUMN pooled INTEGER NOT NULL DEFAULT 0`

// Entry is what users see of one, and what only the server needs.
type Entry struct {
	remote.Entry
	// LongestRunS bounds how long a campaign stays on the air without its controller.
	LongestRunS float64
	// Setbacks counts the times that it could not be run, and went back to wait.
	Setbacks int
}

// Length is LengthS as a duration.
func (e *Entry) Length() time.Duration {
	return time.Duration(min(e.LengthS, 1e9) * float64(time.Second))
}

// Queue is safe for concurrent use. What it refuses is a [*remote.Error].
type Queue struct{ db *database.DB }

// Open makes the file if it is missing.
func Open(path string) (*Queue, error) {
	db, err := database.Open(path, schema, withWindows)
	return &Queue{db}, err
}

// Close closes the file.
func (q *Queue) Close() error { return q.db.Close() }

func refuse(status int, format string, args ...any) error {
	return &remote.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Add queues an entry with its parcel, if it has one. A key that its user has used before returns the earlier entry.
func (q *Queue) Add(e Entry, key string, parcel []byte) (Entry, error) {
	err := q.db.Update(func(tx *sql.Tx) error {
		if err := tx.QueryRow("SELECT id FROM entries WHERE user = ? AND request_key = ?", e.User, key).Scan(&e.ID); !errors.Is(err, sql.ErrNoRows) {
			return err
		}
		var open int
		if err := tx.QueryRow("SELECT count(*) FROM entries WHERE ended = 0").Scan(&open); err != nil {
			return err
		} else if open >= MaxOpen {
			return refuse(http.StatusTooManyRequests, "the queue holds %d entries, which is the limit; wait, or cancel some", open)
		}
		if err := insert(tx, &e, key); err != nil || parcel == nil {
			return err
		}
		_, err := tx.Exec("INSERT INTO parcels VALUES (?, ?)", e.ID, parcel)
		return err
	})
	if err != nil {
		return Entry{}, err
	}
	return q.Get(e.ID)
}

func insert(tx *sql.Tx, e *Entry, key string) error {
	nodes, _ := json.Marshal(e.Nodes)       // strings cannot fail
	channels, _ := json.Marshal(e.Channels) // nor can numbers
	return tx.QueryRow(`INSERT INTO entries (kind, name, user, priority, state, nodes, channels, submitted, not_before, length_s, longest_run_s, cron, parent, runs, hours, request_key)
		VALUES (?, ?, ?, ?, 'waiting', ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, nullif(?, '')) RETURNING id`,
		string(e.Kind), e.Name, e.User, e.Priority, string(nodes), string(channels), database.Millis(e.Submitted), database.Millis(e.NotBefore),
		e.LengthS, e.LongestRunS, e.Cron, e.Parent, e.Runs, e.Window, key).Scan(&e.ID)
}

func (q *Queue) list(condition string, args ...any) (entries []Entry, err error) {
	err = q.db.Each(context.Background(), func(row *sql.Rows) error {
		var e Entry
		var nodes, channels []byte
		var times [4]int64
		err := row.Scan(&e.ID, &e.Kind, &e.Name, &e.User, &e.Priority, &e.State, &e.Message, &nodes, &channels, &times[0], &times[1], &times[2], &times[3],
			&e.LengthS, &e.LongestRunS, &e.Cron, &e.Parent, &e.Runs, &e.Finished, &e.Setbacks, &e.Window)
		e.Submitted, e.NotBefore, e.Started, e.Ended = database.Time(times[0]), database.Time(times[1]), database.Time(times[2]), database.Time(times[3])
		err = cmp.Or(err, json.Unmarshal(nodes, &e.Nodes), json.Unmarshal(channels, &e.Channels))
		entries = append(entries, e)
		return err
	}, `SELECT id, kind, name, user, priority, state, message, nodes, channels, submitted, not_before, started, ended,
		length_s, longest_run_s, cron, parent, runs, finished, setbacks, hours FROM entries WHERE `+condition, args...)
	return entries, err
}

// Get returns one entry.
func (q *Queue) Get(id int64) (Entry, error) {
	entries, err := q.list("id = ?", id)
	if err != nil || len(entries) == 0 {
		return Entry{}, cmp.Or(err, refuse(http.StatusNotFound, "there is no number %d; \"overhear status\" lists the queue", id))
	}
	return entries[0], nil
}

// Open lists the entries that have not ended: those under way, and then the rest in the order of their turns.
func (q *Queue) Open() ([]Entry, error) {
	return q.list("ended = 0 ORDER BY state = 'waiting', priority DESC, id")
}

// Ended lists the last entries that have, below some number if that is not 0.
func (q *Queue) Ended(below int64, limit int) ([]Entry, error) {
	return q.list("ended > 0 AND id < ? ORDER BY id DESC LIMIT ?", cmp.Or(below, math.MaxInt64), limit)
}

// Recent lists the entries that ended last.
func (q *Queue) Recent(limit int) ([]Entry, error) {
	return q.list("ended > 0 ORDER BY ended DESC LIMIT ?", limit)
}

// FailedRepeats lists, for each recurring entry, its last campaign to end, if that failed.
func (q *Queue) FailedRepeats() ([]Entry, error) {
	return q.list(`state = 'failed' AND id IN (SELECT (SELECT id FROM entries WHERE parent = r.id AND ended > 0 ORDER BY ended DESC LIMIT 1)
		FROM entries r WHERE r.ended = 0 AND r.kind = 'recurring')`)
}

// Unpooled lists the recurring entries of which a campaign has ended and is not pooled yet.
func (q *Queue) Unpooled() ([]Entry, error) {
	return q.list("id IN (SELECT parent FROM entries WHERE parent > 0 AND ended > 0 AND NOT pooled)")
}

// Repeats lists a recurring entry's campaigns that have ended: all, or those that are not pooled yet.
func (q *Queue) Repeats(recurring int64, all bool) ([]Entry, error) {
	return q.list("parent = ? AND ended > 0 AND (? OR NOT pooled) ORDER BY id", recurring, all)
}

// SetPooled marks a recurring entry's campaigns up to one.
func (q *Queue) SetPooled(last Entry) error {
	_, err := q.db.Exec("UPDATE entries SET pooled = true WHERE parent = ? AND id <= ? AND NOT pooled", last.Parent, last.ID)
	return err
}

// Parcel returns what was queued with a campaign.
func (q *Queue) Parcel(e Entry) (parcel []byte, err error) {
	err = q.db.QueryRow("SELECT json FROM parcels WHERE entry = ?", cmp.Or(e.Parent, e.ID)).Scan(&parcel)
	return parcel, err
}

// Drain gives the reason why a node is out of service, or with "" puts it back.
func (q *Queue) Drain(node, reason string) error {
	statement := "REPLACE INTO drained VALUES (?1, ?2)"
	if reason == "" {
		statement = "DELETE FROM drained WHERE node = ?1 AND ?2 = ''"
	}
	_, err := q.db.Exec(statement, node, reason)
	return err
}

// Drained returns the reasons by node.
func (q *Queue) Drained() (map[string]string, error) {
	reasons := map[string]string{}
	return reasons, q.db.Each(context.Background(), func(row *sql.Rows) error {
		var node, reason string
		err := row.Scan(&node, &reason)
		reasons[node] = reason
		return err
	}, "SELECT node, reason FROM drained")
}
