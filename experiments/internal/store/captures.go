package store

import (
	"bufio"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/mesh"
)

func capturesOf(id string) string { return filepath.Join(capturesFolder, id) }

func (f *Folder) listCaptured() map[string]bool {
	entries, _ := os.ReadDir(filepath.Join(f.Path, capturesFolder)) // most campaigns have none
	ids := map[string]bool{}
	for _, entry := range entries {
		ids[entry.Name()] = true
	}
	return ids
}

// RemoveCaptures removes a run's, if it has any.
func (f *Folder) RemoveCaptures(id string) error {
	return os.RemoveAll(filepath.Join(f.Path, capturesOf(id)))
}

// Captures writes a pcap for each node of a run, in a folder that appears whole or not at all.
type Captures struct {
	folder, draft string
	table         *mesh.Table
	files         map[mesh.NodeID]*capture
	err           error
}

type capture struct {
	file   *os.File
	buffer *bufio.Writer
	writer *pcap.Writer
}

// NewCaptures writes nothing until the first frame. Save or Discard must end them.
func (f *Folder) NewCaptures(id string, table *mesh.Table) *Captures {
	return &Captures{folder: filepath.Join(f.Path, capturesOf(id)), draft: filepath.Join(f.Path, capturesOf(disk.DraftPrefix+id)), table: table, files: map[mesh.NodeID]*capture{}}
}

// Add appends a frame. Save reports any failure.
func (c *Captures) Add(node mesh.NodeID, at time.Duration, captured []byte) {
	if c.err == nil && c.files[node] == nil {
		c.err = c.open(node)
	}
	if c.err == nil {
		c.err = c.files[node].writer.Write(at, captured)
	}
}

func (c *Captures) open(node mesh.NodeID) error {
	if err := os.MkdirAll(c.draft, 0o777); err != nil {
		return err
	}
	file, err := os.Create(filepath.Join(c.draft, results.FileName(c.table.Name(node))+".pcap"))
	if err != nil {
		return err
	}
	opened := &capture{file: file, buffer: bufio.NewWriterSize(file, 32<<10)}
	c.files[node] = opened
	opened.writer, err = pcap.NewWriter(opened.buffer)
	return err
}

// Save replaces the run's earlier captures.
func (c *Captures) Save() error {
	if err := errors.Join(c.close(), os.MkdirAll(c.draft, 0o777)); err != nil {
		return err
	}
	return errors.Join(os.RemoveAll(c.folder), os.Rename(c.draft, c.folder))
}

// Discard drops the frames. What it cannot remove, the next [Claim] does.
func (c *Captures) Discard() { _, _ = c.close(), os.RemoveAll(c.draft) }

func (c *Captures) close() error {
	for _, opened := range c.files {
		if err := errors.Join(opened.buffer.Flush(), opened.file.Close()); c.err == nil {
			c.err = err
		}
	}
	return c.err
}
