// Package spool keeps a job's entries on disk until the controller has pulled
// them, however long that takes. It does not look inside them.
//
// A spool file is the line "overhear spool 2", then for each entry its length
// (4 bytes, big-endian), its CRC-32C (4) and a [run.Entry] as JSON.
package spool

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"sync"

	"github.com/overhear-testbed/overhear/internal/api/rpc"
	"github.com/overhear-testbed/overhear/internal/run"
)

const (
	signature     = "overhear spool 2\n"
	headBytes     = 8
	maxEntryBytes = rpc.MaxMessageBytes / 2
	// pullBytes is about the most that one Pull returns.
	pullBytes = 1 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// These mean that an entry was not kept.
var (
	ErrFull     = errors.New("the spool is full")
	ErrTooLarge = fmt.Errorf("the spool takes at most %d MiB at once", maxEntryBytes>>20)
)

// Spool is one job's entries. Its methods are safe for concurrent use. Entries
// wait in memory until Flush, because SD cards wear out under small writes.
type Spool struct {
	path  string
	limit int64

	flushing sync.Mutex
	mu       sync.Mutex
	// offsets has where each entry starts, and then where the last one ends.
	offsets []int64
	// tail is what follows the first `written` bytes.
	written int64
	tail    []byte
	ended   bool
	grown   chan struct{}
}

func newSpool(path string, limit int64) *Spool {
	return &Spool{path: path, limit: limit, offsets: []int64{int64(len(signature))}, grown: make(chan struct{})}
}

// create makes the file at once, so that a restarted agent knows of the job.
func create(path string, limit int64) (*Spool, error) {
	s := newSpool(path, limit)
	s.tail = []byte(signature)
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		return nil, err
	}
	return s, s.Flush()
}

// open reads a spool of an earlier process, up to the first torn entry. If it
// has no end, it gets one that says so.
func open(path string, limit int64) (*Spool, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	s, r := newSpool(path, limit), bufio.NewReader(file)
	switch start, _ := r.ReadSlice('\n'); string(start) {
	case signature:
	case signature1:
		if err := migrate(path, r, limit); err != nil {
			return nil, fmt.Errorf("upgrading %s: %w", path, err)
		}
		return open(path, limit)
	default:
		return nil, fmt.Errorf("%s is not a spool of a format that this agent knows", path)
	}
	for !s.ended {
		var entry run.Entry
		encoded, err := readEntry(r)
		if err != nil || json.Unmarshal(encoded, &entry) != nil || entry.Seq != uint64(len(s.offsets)-1) {
			break
		}
		s.offsets, s.ended = append(s.offsets, s.size()+headBytes+int64(len(encoded))), entry.End != nil
	}
	if s.written = s.size(); !s.ended {
		err = s.Append(run.Entry{End: &run.End{Failure: "the agent died during the run, and has been restarted"}})
	}
	return s, err
}

func readEntry(r io.Reader) ([]byte, error) {
	var head [headBytes]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return nil, err
	}
	length := binary.BigEndian.Uint32(head[:])
	encoded, err := io.ReadAll(io.LimitReader(r, int64(min(length, maxEntryBytes))))
	if err == nil && (uint32(len(encoded)) != length || crc32.Checksum(encoded, castagnoli) != binary.BigEndian.Uint32(head[4:])) {
		err = errors.New("an entry of the spool is damaged")
	}
	return encoded, err
}

func (s *Spool) size() int64 { return s.offsets[len(s.offsets)-1] }

// Append numbers an entry and keeps it. Captures may fill most of the spool,
// readings all of it, and the end always fits. Nothing follows the end.
func (s *Spool) Append(entry run.Entry) error {
	const unwrittenCaptureBytes = 8 << 20
	s.mu.Lock()
	defer s.mu.Unlock()
	entry.Seq = uint64(len(s.offsets) - 1)
	encoded, err := json.Marshal(entry)
	if err != nil {
		return err
	}
	if len(encoded) > maxEntryBytes {
		return ErrTooLarge
	}
	size := s.size() + headBytes + int64(len(encoded))
	if s.ended || entry.End == nil && size > s.limit ||
		len(entry.Capture) > 0 && (size > s.limit/10*9 || len(s.tail) > unwrittenCaptureBytes) {
		return ErrFull
	}
	s.tail = binary.BigEndian.AppendUint32(s.tail, uint32(len(encoded)))
	s.tail = binary.BigEndian.AppendUint32(s.tail, crc32.Checksum(encoded, castagnoli))
	s.tail = append(s.tail, encoded...)
	s.offsets, s.ended = append(s.offsets, size), entry.End != nil
	close(s.grown)
	s.grown = make(chan struct{})
	return nil
}

// Unwritten counts the bytes that wait for Flush.
func (s *Spool) Unwritten() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.tail)
}

// Flush writes what waits in memory. Append never waits for it.
func (s *Spool) Flush() error {
	s.flushing.Lock()
	defer s.flushing.Unlock()
	s.mu.Lock()
	tail, at := s.tail, s.written
	s.mu.Unlock()
	if len(tail) == 0 {
		return nil
	}
	file, err := os.OpenFile(s.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteAt(tail, at)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.written, s.tail = at+int64(len(tail)), append([]byte(nil), s.tail[len(tail):]...)
	return nil
}

// Pull returns entries from the cursor on. If there are none yet, it waits for one or for ctx.
func (s *Spool) Pull(ctx context.Context, cursor uint64) ([]json.RawMessage, error) {
	s.mu.Lock()
	if grown := s.grown; cursor == uint64(len(s.offsets)-1) && !s.ended {
		s.mu.Unlock()
		select {
		case <-grown:
		case <-ctx.Done():
		}
		s.mu.Lock()
	}
	// Append only adds to these, and Flush replaces the tail with a copy.
	offsets, written, tail := s.offsets, s.written, s.tail
	if s.ended {
		// After a crash the caller may have entries that never reached the disk. It still gets the end.
		cursor = min(cursor, uint64(len(offsets)-2))
	}
	s.mu.Unlock()
	if cursor >= uint64(len(offsets)) {
		return nil, fmt.Errorf("the cursor is %d, but the spool has %d entries", cursor, len(offsets)-1)
	}

	from := offsets[cursor]
	var r io.Reader = bytes.NewReader(tail[max(from-written, 0):])
	if from < written {
		file, err := os.Open(s.path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }() // it was only read
		r = io.MultiReader(bufio.NewReader(io.NewSectionReader(file, from, written-from)), r)
	}
	var entries []json.RawMessage
	for i := int(cursor); i < len(offsets)-1 && offsets[i]-from < pullBytes; i++ {
		entry, err := readEntry(r)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.path, err)
		}
		entries = append(entries, entry)
	}
	return entries, nil
}
