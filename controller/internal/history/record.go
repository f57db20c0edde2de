package history

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/overhear-testbed/overhear/controller/internal/database"
)

// File is the record in a state folder.
const File = "history.db"

// Step is the length of time that the record adds up into one sample.
const Step = 30 * time.Minute

// Time comes first in the key, so that a sweep writes to few pages.
const schema = `
CREATE TABLE links (id INTEGER PRIMARY KEY, sender TEXT, receiver TEXT, tier TEXT, channel INTEGER, rate_mbps REAL,
	UNIQUE (sender, receiver, tier, channel, rate_mbps));
CREATE TABLE steps (step INTEGER PRIMARY KEY);
CREATE TABLE samples (step INTEGER, link INTEGER, sent INTEGER, heard INTEGER, signal_sum INTEGER, signal_frames INTEGER,
	PRIMARY KEY (step, link)) WITHOUT ROWID;
CREATE TABLE facts (node TEXT, what TEXT, value TEXT, PRIMARY KEY (node, what));
CREATE TABLE changes (time INTEGER, node TEXT, what TEXT, old TEXT, new TEXT)`

// The second format adds the log, and each link's last sweep. For that, the last half hour stands in at first.
const withLog = `
CREATE TABLE events (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, node TEXT, kind TEXT NOT NULL, what TEXT NOT NULL);
CREATE INDEX events_by_time ON events (time);
CREATE TABLE memory (json BLOB NOT NULL);
INSERT INTO memory VALUES ('{}');
CREATE TABLE latest (link INTEGER PRIMARY KEY, time INTEGER, sent INTEGER, heard INTEGER, signal_dbm REAL);
INSERT INTO latest SELECT link, step * 1800000, sent, heard, 1.0 * signal_sum / signal_frames FROM samples WHERE step = (SELECT max(step) FROM steps)`

// Record is the monitor's own, on disk. It is safe for concurrent use.
type Record struct{ db *database.DB }

// Open makes the record if it is missing.
func Open(path string) (*Record, error) {
	db, err := database.Open(path, schema, withLog)
	return &Record{db}, err
}

// OpenToRead works beside a running monitor.
func OpenToRead(path string) (*Record, error) {
	db, err := database.OpenToRead(path, schema, withLog)
	return &Record{db}, err
}

// Close closes the file.
func (r *Record) Close() error { return r.db.Close() }

// Add adds samples to those of their half hours.
func (r *Record) Add(samples []Sample) error {
	ids, err := r.linkIDs(context.Background())
	if err != nil {
		return err
	}
	return r.db.Update(func(tx *sql.Tx) error {
		add, err := tx.Prepare(`INSERT INTO samples VALUES (?, ?, ?, ?, round(?), ?) ON CONFLICT DO UPDATE SET sent = sent + excluded.sent,
			heard = heard + excluded.heard, signal_sum = signal_sum + excluded.signal_sum, signal_frames = signal_frames + excluded.signal_frames`)
		replace, replaceErr := tx.Prepare("REPLACE INTO latest VALUES (?, ?, ?, ?, ?)")
		lastStep, err := int64(-1), cmp.Or(err, replaceErr)
		for _, s := range samples {
			id, known := ids[s.Link]
			if err == nil && !known {
				err = tx.QueryRow("INSERT INTO links VALUES (NULL, ?, ?, ?, ?, ?) RETURNING id", s.From, s.To, s.Tier, s.Channel, s.RateMbps).Scan(&id)
				ids[s.Link] = id
			}
			if step := s.Time.UnixMilli() / Step.Milliseconds(); err == nil && step != lastStep {
				lastStep = step
				_, err = tx.Exec("INSERT OR IGNORE INTO steps VALUES (?)", step)
			}
			if err != nil {
				return err
			}
			signalSum, signalFrames := 0.0, int64(0)
			if s.SignalDBm != nil {
				signalSum, signalFrames = *s.SignalDBm*float64(s.Heard), s.Heard
			}
			if _, err = add.Exec(lastStep, id, s.Sent, s.Heard, signalSum, signalFrames); err == nil {
				_, err = replace.Exec(id, s.Time.UnixMilli(), s.Sent, s.Heard, s.SignalDBm)
			}
		}
		return err
	})
}

// Latest returns the last sample that was added of each link, the oldest first.
func (r *Record) Latest(ctx context.Context) (samples []Sample, err error) {
	err = r.db.Each(ctx, func(row *sql.Rows) error {
		var s Sample
		var millis int64
		err := row.Scan(&s.From, &s.To, &s.Tier, &s.Channel, &s.RateMbps, &millis, &s.Sent, &s.Heard, &s.SignalDBm)
		s.Time = database.Time(millis)
		samples = append(samples, s)
		return err
	}, "SELECT sender, receiver, tier, channel, rate_mbps, time, sent, heard, signal_dbm FROM latest JOIN links ON id = link WHERE sent > 0 ORDER BY time")
	return samples, err
}

// Knows reports whether a link of a node was ever measured.
func (r *Record) Knows(node string) (known bool, err error) {
	err = r.db.QueryRow("SELECT EXISTS (SELECT 1 FROM links WHERE ? IN (sender, receiver))", node).Scan(&known)
	return known, err
}

func (r *Record) linkIDs(ctx context.Context) (map[Link]int64, error) {
	ids := map[Link]int64{}
	return ids, r.db.Each(ctx, func(row *sql.Rows) error {
		var id int64
		var l Link
		err := row.Scan(&id, &l.From, &l.To, &l.Tier, &l.Channel, &l.RateMbps)
		ids[l] = id
		return err
	}, "SELECT * FROM links")
}

// Samples implements Source. Each has the time at which its half hour starts, or the query does.
func (r *Record) Samples(ctx context.Context, q Query, visit func(Sample) error) error {
	ids, err := r.linkIDs(ctx)
	if err != nil {
		return err
	}
	links := map[int64]Link{}
	for link, id := range ids {
		links[id] = link
	}
	const columns = "SELECT s.step, s.link, s.sent, s.heard, s.signal_sum, s.signal_frames FROM "
	query, args := columns+"samples s WHERE step BETWEEN ? AND ?", []any{q.Since.UnixMilli() / Step.Milliseconds(), (q.Until.UnixMilli() - 1) / Step.Milliseconds()}
	if len(q.Nodes) > 0 {
		query = columns + `links l CROSS JOIN steps t CROSS JOIN samples s ON s.step = t.step AND s.link = l.id
			WHERE t.step BETWEEN ? AND ? AND ? IN (sender, receiver) AND ? IN (sender, receiver)`
		args = append(args, q.Nodes[0], q.Nodes[len(q.Nodes)-1])
	}
	return r.db.Each(ctx, func(row *sql.Rows) error {
		var s Sample
		var step, id, signalSum, signalFrames int64
		if err := row.Scan(&step, &id, &s.Sent, &s.Heard, &signalSum, &signalFrames); err != nil {
			return err
		}
		link, known := links[id]
		if !known || s.Sent <= 0 { // the link came after the list was read
			return nil
		}
		if s.Link, s.Time = link, time.UnixMilli(step*Step.Milliseconds()); s.Time.Before(q.Since) {
			s.Time = q.Since
		}
		if signalFrames > 0 {
			s.SignalDBm = new(float64(signalSum) / float64(signalFrames))
		}
		return visit(s)
	}, query, args...)
}

// Note stores what is now true of nodes, and returns how that differs from before. An empty value is unknown.
func (r *Record) Note(now time.Time, facts map[string]map[string]string) (changes []Change, err error) {
	err = r.db.Update(func(tx *sql.Tx) error {
		for _, node := range slices.Sorted(maps.Keys(facts)) {
			for _, what := range slices.Sorted(maps.Keys(facts[node])) {
				change := Change{Time: now.UTC().Truncate(time.Millisecond), Node: node, What: what, After: facts[node][what]}
				if err := noteFact(tx, &change); err != nil {
					return err
				} else if change.Before != "" && change.Before != change.After {
					changes = append(changes, change)
				}
			}
		}
		return nil
	})
	return changes, err
}

func noteFact(tx *sql.Tx, c *Change) error {
	if c.After == "" {
		return nil
	}
	err := tx.QueryRow("SELECT value FROM facts WHERE node = ? AND what = ?", c.Node, c.What).Scan(&c.Before)
	if err != nil && !errors.Is(err, sql.ErrNoRows) || c.Before == c.After {
		return err
	}
	if _, err = tx.Exec("REPLACE INTO facts VALUES (?, ?, ?)", c.Node, c.What, c.After); err == nil && c.Before != "" {
		_, err = tx.Exec("INSERT INTO changes VALUES (?, ?, ?, ?, ?)", c.Time.UnixMilli(), c.Node, c.What, c.Before, c.After)
	}
	return err
}

// Changes implements Source.
func (r *Record) Changes(ctx context.Context, q Query) (changes []Change, err error) {
	err = r.db.Each(ctx, func(row *sql.Rows) error {
		var c Change
		var millis int64
		err := row.Scan(&millis, &c.Node, &c.What, &c.Before, &c.After)
		c.Time = database.Time(millis)
		changes = append(changes, c)
		return err
	}, "SELECT * FROM changes WHERE time >= ? AND time < ? ORDER BY time DESC LIMIT ?", q.Since.UnixMilli(), q.Until.UnixMilli(), maxChanges)
	return changes, err
}
