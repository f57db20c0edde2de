// Package database opens the controller's SQLite files, and brings them up to
// the present format. It knows nothing of what they hold.
package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	_ "modernc.org/sqlite" // the driver
)

// DB is an open file. A transaction that has returned survives a power cut.
type DB struct {
	*sql.DB
	// Format is below the newest only in a file that was opened to read.
	Format int
}

// Open makes the file if it is missing. Its format is the number of migrations that it has had, so they are only ever added to.
func Open(path string, migrations ...string) (*DB, error) {
	// SQLite would make it readable by all.
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDONLY, 0o600)
	if err != nil {
		return nil, err
	}
	_ = file.Close() // nothing was written
	db, err := connect(path, "_txlock=immediate&_pragma=auto_vacuum(full)&_pragma=journal_mode(wal)&_pragma=synchronous(full)")
	if err == nil {
		db.Format, err = len(migrations), db.migrate(migrations)
	}
	return db.opened(path, err)
}

// OpenToRead opens a file beside any writer, and leaves it in its format.
func OpenToRead(path string, migrations ...string) (*DB, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	db, err := connect(path, "mode=ro")
	if err == nil {
		db.Format, err = formatOf(db, len(migrations))
	}
	return db.opened(path, err)
}

func (db *DB) opened(path string, err error) (*DB, error) {
	if err != nil {
		if db != nil {
			_ = db.Close() // the first error says more
		}
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return db, nil
}

func connect(path, settings string) (*DB, error) {
	const connections = 4
	db, err := sql.Open("sqlite", "file:"+(&url.URL{Path: filepath.ToSlash(path)}).EscapedPath()+"?_pragma=busy_timeout(20000)&"+settings)
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	return &DB{DB: db}, nil
}

type rowReader interface {
	QueryRow(query string, args ...any) *sql.Row
}

func formatOf(db rowReader, newest int) (format int, err error) {
	if err := db.QueryRow("PRAGMA user_version").Scan(&format); err != nil {
		return 0, fmt.Errorf("%w; if the file is damaged, restore a backup", err)
	}
	if format < 0 || format > newest {
		return 0, fmt.Errorf("it has format %d, but this program reads only up to format %d; upgrade it", format, newest)
	}
	return format, nil
}

func (db *DB) migrate(migrations []string) error {
	if format, err := formatOf(db, len(migrations)); err != nil || format == len(migrations) {
		return err
	}
	return db.Update(func(tx *sql.Tx) error {
		format, err := formatOf(tx, len(migrations))
		for ; err == nil && format < len(migrations); format++ {
			_, err = tx.Exec(fmt.Sprintf("%s; PRAGMA user_version = %d", migrations[format], format+1))
		}
		return err
	})
}

// Update makes all of a change, or none.
func (db *DB) Update(change func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // closing the file does the same
		return err
	}
	return tx.Commit()
}

// Each visits the rows of a query.
func (db *DB) Each(ctx context.Context, visit func(*sql.Rows) error, query string, args ...any) error {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // Err has the cause
	for rows.Next() {
		if err := visit(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// Snapshot copies a file as it is at one moment, while others may be writing to it.
func Snapshot(ctx context.Context, path, copyPath string) error {
	db, err := connect(path, "mode=ro")
	if err != nil {
		return err
	}
	if _, err = db.ExecContext(ctx, "VACUUM INTO ?", copyPath); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return errors.Join(err, db.Close())
}

// Millis is a time as it is stored. The zero time is 0.
func Millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

// Time undoes [Millis].
func Time(millis int64) time.Time {
	if millis == 0 {
		return time.Time{}
	}
	return time.UnixMilli(millis).UTC()
}
