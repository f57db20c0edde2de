package queue

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/overhear-testbed/overhear/controller/internal/database"
	"github.com/overhear-testbed/overhear/controller/remote"
)

// Start reports whether the entry was still waiting, and now runs.
func (q *Queue) Start(id int64, now time.Time) (bool, error) {
	result, err := q.db.Exec("UPDATE entries SET state = 'running', message = '', started = iif(started = 0, ?, started) WHERE id = ? AND state = 'waiting'", now.UnixMilli(), id)
	if err != nil {
		return false, err
	}
	changed, err := result.RowsAffected()
	return changed > 0, err
}

// Cancel ends an entry, but a running campaign is only stopping until [Queue.End].
func (q *Queue) Cancel(id int64, by string, now time.Time) error {
	const onAir = "kind = 'campaign' AND state = 'running'"
	_, err := q.db.Exec(`UPDATE entries SET message = ?, state = iif(`+onAir+`, 'stopping', 'cancelled'), ended = iif(`+onAir+`, 0, ?)
		WHERE id = ? AND state IN ('waiting', 'running')`, "cancelled by "+by, now.UnixMilli(), id)
	return err
}

// End gives an entry a final state. One that is stopping is cancelled, unless it is done all the same.
func (q *Queue) End(id int64, state remote.State, message string, now time.Time) error {
	const cancelled = "state = 'stopping' AND ?1 != 'done'"
	_, err := q.db.Exec("UPDATE entries SET state = iif("+cancelled+", 'cancelled', ?1), message = iif("+cancelled+", message, ?2), ended = ?3 WHERE id = ?4 AND ended = 0",
		string(state), message, now.UnixMilli(), id)
	return err
}

// SetBack makes a running campaign wait again. One that has been cancelled meanwhile stays stopping.
func (q *Queue) SetBack(id int64, message string, until time.Time) error {
	_, err := q.db.Exec("UPDATE entries SET state = 'waiting', message = ?, not_before = ?, setbacks = setbacks + 1 WHERE id = ? AND state = 'running'", message, until.UnixMilli(), id)
	return err
}

// Pause makes a running campaign wait for its next window, with its setbacks forgiven.
func (q *Queue) Pause(id int64, until time.Time) error {
	_, err := q.db.Exec("UPDATE entries SET state = 'waiting', not_before = ?, setbacks = 0 WHERE id = ? AND state = 'running'", until.UnixMilli(), id)
	return err
}

// Progress stores how many of a campaign's runs are finished.
func (q *Queue) Progress(id int64, finished int) error {
	_, err := q.db.Exec("UPDATE entries SET finished = ? WHERE id = ?", finished, id)
	return err
}

// NextTime returns when a schedule is next due. Its errors are the user's to correct.
func NextTime(schedule string, after time.Time) (time.Time, error) {
	const example = `write five fields as in a crontab, such as "0 2 * * *", or @daily, or "@every 6h"`
	// The parser panics on a zone with nothing behind it.
	if !strings.Contains(schedule, " ") && strings.Contains(schedule, "TZ=") || len(schedule) > 200 {
		return time.Time{}, errors.New("this is no schedule; " + example)
	}
	parsed, err := cron.ParseStandard(schedule)
	if err != nil {
		return time.Time{}, fmt.Errorf("the schedule %q: %w; %s", schedule, err, example)
	}
	next := parsed.Next(after.Local())
	if next.IsZero() {
		return next, fmt.Errorf("the schedule %q is never due", schedule)
	}
	return next, nil
}

// Repeat adds the campaign of a recurring entry that is due, unless its last one
// has yet to end. Times that were missed count as one.
func (q *Queue) Repeat(e Entry, now time.Time) error {
	next, err := NextTime(e.Cron, now)
	if err != nil {
		return q.End(e.ID, remote.Failed, err.Error(), now)
	}
	return q.db.Update(func(tx *sql.Tx) error {
		var behind bool
		err := tx.QueryRow(`UPDATE entries SET not_before = ?2 WHERE id = ?1 AND state = 'waiting' AND not_before = ?3
			RETURNING EXISTS (SELECT 1 FROM entries WHERE parent = ?1 AND ended = 0)`, e.ID, next.UnixMilli(), database.Millis(e.NotBefore)).Scan(&behind)
		if errors.Is(err, sql.ErrNoRows) || behind {
			return nil
		} else if err != nil {
			return err
		}
		e.Kind, e.Parent, e.Cron, e.Submitted, e.NotBefore = remote.Campaign, e.ID, "", now, time.Time{}
		return insert(tx, &e, "")
	})
}
