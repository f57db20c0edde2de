package iq

import (
	"cmp"
	"fmt"
	"io"
	"os"

	"github.com/overhear-testbed/overhear/internal/disk"
)

// Writer writes a recording, which appears under its name only when it is closed.
type Writer struct {
	properties Properties
	out        io.Writer
	draft      *disk.Draft // nil for standard output
	metaPath   string
	block      []byte
}

// Create starts a SigMF recording if path names one of its files, a raw file
// otherwise, or writes to standard output for "-". With no format, a raw file's name must tell it.
func Create(path string, p Properties) (*Writer, error) {
	w := &Writer{properties: p, out: os.Stdout}
	named := formatOf(path)
	if meta, data, ok := sigmfPair(path); ok {
		w.metaPath, path, named = meta, data, cmp.Or(p.Format, CF32)
	}
	switch w.properties.Format = cmp.Or(p.Format, named); {
	case w.properties.Format == nil:
		return nil, fmt.Errorf("%s: give a format, or end the name in .ci8, .ci16, .cf32 or %s", path, metaEnding)
	case named != nil && named != w.properties.Format:
		return nil, fmt.Errorf("%s: the name says %s, but the format is %s; change one", path, named.Name, p.Format.Name)
	case path == "-":
		return w, nil
	}
	err := disk.CheckWritable(path)
	if err == nil {
		w.draft, err = disk.NewDraft(path, 0o666)
		w.out = w.draft
	}
	return w, err
}

// Write adds samples.
func (w *Writer) Write(samples []complex64) error {
	w.block = w.properties.Format.Encode(w.block[:0], samples)
	_, err := w.out.Write(w.block)
	return err
}

// Close publishes the recording.
func (w *Writer) Close() error {
	if w.draft == nil {
		return nil
	}
	if err := w.draft.Finish(nil); err != nil || w.metaPath == "" {
		return err
	}
	return disk.WriteAtomic(w.metaPath, w.properties.sigmf(), 0o666)
}

// Discard drops the recording, unless it is closed.
func (w *Writer) Discard() {
	if w.draft != nil {
		w.draft.Discard()
	}
}
