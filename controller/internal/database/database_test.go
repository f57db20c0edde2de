package database

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFormats(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.db")
	try := func(open func(string, ...string) (*DB, error), migrations ...string) string {
		db, err := open(path, migrations...)
		if err != nil {
			return err.Error()
		}
		var sum int
		return fmt.Sprint(db.QueryRow("SELECT sum(n) FROM t").Scan(&sum), sum, db.Close())
	}
	expect := func(got, want string) {
		t.Helper()
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	const first, second = "CREATE TABLE t (n); INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (2)"
	expect(try(Open, first), "<nil> 1 <nil>")
	expect(try(Open, first, second+"; nonsense"), "syntax error")
	expect(try(OpenToRead, first, second), "<nil> 1 <nil>")
	expect(try(Open, first, second), "<nil> 3 <nil>")
	expect(try(OpenToRead, first, second), "<nil> 3 <nil>")
	expect(try(Open, first), "it has format 2, but this program reads only up to format 1")
	if err := os.WriteFile(path, []byte(strings.Repeat("not a database", 100)), 0o600); err != nil {
		t.Fatal(err)
	}
	expect(try(Open, first), "restore a backup")
}
