package spool

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/overhear-testbed/overhear/internal/run"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func reading(held int64) run.Entry { return run.Entry{Reading: &run.Reading{Held: held}} }

func capture(bytes int) run.Entry {
	return run.Entry{Capture: []run.CapturedFrame{{Bytes: make([]byte, bytes)}}}
}

func end() run.Entry { return run.Entry{End: &run.End{}} }

// pullAll fails on a stored name that no field has any more.
func pullAll(s *Spool, cursor int) (entries []run.Entry) {
	for len(entries) == 0 || entries[len(entries)-1].End == nil {
		for _, encoded := range must(s.Pull(context.Background(), uint64(cursor+len(entries)))) {
			var entry run.Entry
			decoder := json.NewDecoder(bytes.NewReader(encoded))
			decoder.DisallowUnknownFields()
			_ = must(0, decoder.Decode(&entry))
			entries = append(entries, entry)
		}
	}
	return entries
}

func openCopy(t *testing.T, name string) *Spool {
	path := filepath.Join(t.TempDir(), "spool")
	_ = os.WriteFile(path, must(os.ReadFile("testdata/"+name)), 0o600)
	return must(open(path, 1<<20))
}

func TestAnyCursorGetsEachEntryOnceWhileItIsWritten(t *testing.T) {
	const count = 2000
	s := must(must(NewFolder(t.TempDir(), 1<<30)).Create(1))
	go func() {
		rng := rand.New(rand.NewPCG(1, 1))
		for i := range int64(count) {
			if _ = s.Append(reading(i)); rng.IntN(50) == 0 {
				_ = s.Flush()
			}
		}
		_ = s.Append(end())
	}()
	for _, cursor := range []int{0, 1, 777, count} {
		entries := pullAll(s, cursor)
		for i, entry := range entries[:len(entries)-1] {
			if want := int64(cursor + i); int64(entry.Seq) != want || entry.Reading.Held != want {
				t.Fatalf("got %v in place of entry %d", entry, want)
			}
		}
		if len(entries) != count+1-cursor {
			t.Errorf("%d entries from %d", len(entries), cursor)
		}
	}
}

func TestCrashAtAnyByteKeepsTheWholeEntriesAndSaysSo(t *testing.T) {
	path := filepath.Join(t.TempDir(), "spool")
	s := must(create(path, 1<<20))
	for i := range int64(5) {
		_ = s.Append(reading(i + 1))
	}
	_ = s.Flush()
	whole := must(os.ReadFile(path))
	for cut := len(signature); cut <= len(whole); cut++ {
		_ = os.WriteFile(path, whole[:cut], 0o600)
		kept := 0
		for kept < 5 && s.offsets[kept+1] <= int64(cut) {
			kept++
		}
		reopened := must(open(path, 1<<20))
		// The controller may have pulled more than reached the disk.
		if entries, late := pullAll(reopened, 0), pullAll(reopened, 5); len(entries) != kept+1 || !strings.Contains(late[0].End.Failure, "died") {
			t.Fatalf("cut to %d bytes, it holds %v", cut, entries)
		}
	}
}

// The file was encoded by hand from the format, and must open in every release.
func TestFormat1StillOpens(t *testing.T) {
	entries := pullAll(openCopy(t, "format1.spool"), 0)
	if len(entries) != 2 || entries[0].Reading.Delivered[3] != 41 || entries[1].End.Conditions.Channel != 6 {
		t.Errorf("it holds %v", entries)
	}
}

func TestCapturesGiveWayFirstAndTheEndAlwaysFits(t *testing.T) {
	const limit = 80_000
	folder := t.TempDir()
	s := must(must(NewFolder(folder, limit)).Create(1))
	fill := func(entry func() run.Entry) (count int) {
		for ; !errors.Is(s.Append(entry()), ErrFull); count++ {
			_ = s.Flush()
		}
		return count
	}
	captures, readings, ends := fill(func() run.Entry { return capture(100) }), fill(func() run.Entry { return reading(1) }), fill(end)
	if size := must(os.Stat(s.path)).Size(); captures < 50 || readings < 50 || ends != 1 || size > limit/2+40 {
		t.Errorf("%d captures, %d readings and %d ends in %d bytes", captures, readings, ends, size)
	}
}

func TestFolderKeepsOnlyTheLatestJobs(t *testing.T) {
	path := t.TempDir()
	folder := must(NewFolder(path, 1<<20))
	for job := range uint64(10) {
		written := time.Unix(int64(job), 0)
		_ = os.Chtimes(must(folder.Create(job)).path, written, written)
	}
	restarted := must(NewFolder(path, 1<<20))
	for job := range uint64(10) {
		if _, err := restarted.Open(job); errors.Is(err, fs.ErrNotExist) != (job < 9-kept) {
			t.Errorf("job %d: %v", job, err)
		}
	}
}

func FuzzOpen(f *testing.F) {
	for _, name := range []string{"format1.spool", "format2.spool", "release1/sounding-b.spool"} {
		f.Add(must(os.ReadFile("testdata/" + name)))
	}
	f.Fuzz(func(t *testing.T, contents []byte) {
		path := filepath.Join(t.TempDir(), "spool")
		_ = os.WriteFile(path, contents, 0o600)
		s, err := open(path, 1<<20)
		if err != nil {
			return
		}
		for i, entry := range pullAll(s, 0) {
			if entry.Seq != uint64(i) {
				t.Errorf("entry %d is numbered %d", i, entry.Seq)
			}
		}
	})
}
