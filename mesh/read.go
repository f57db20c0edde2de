package mesh

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/graphfile"
	"github.com/overhear-testbed/overhear/mesh/internal/sheet"
	"github.com/overhear-testbed/overhear/mesh/internal/valid"
)

// ReadFile is [Read] for a path.
func ReadFile(path string) (table *Table, notes []string, err error) {
	return DefaultPropagation().ReadFile(path)
}

// ReadFile is [ReadFile] with other assumptions for a table of SNRs or positions.
func (p Propagation) ReadFile(path string) (table *Table, notes []string, err error) {
	if err := p.check(); err != nil {
		return nil, nil, err
	}
	text, err := readText(path)
	return p.parse(path, text, err)
}

// Read reads a link table of up to 64 MiB, and tells its format from its
// content: CSV with a row per link or a square matrix, the JSON of
// [Table.MarshalJSON], GraphML, GML, node-link JSON, or a mesh's map from OLSR,
// batman-adv or NetJSON. CSV may also give SNRs or positions: see [Propagation].
// With times, as in a K7 trace, the table has [Table.Changes].
// docs/link-tables.md says what each may look like.
//
// Nodes are sorted by name, n2 before n10, so the order of rows and columns
// makes no difference. The notes say what was assumed or left out, and users
// should see them. Notes and errors begin with name and, where there is one,
// the line.
func Read(name string, r io.Reader) (table *Table, notes []string, err error) {
	text, err := textfile.Read(name, r, valid.MaxFileBytes)
	return DefaultPropagation().parse(name, text, err)
}

// readText unpacks a file whose name says that it is a K7 trace as they are published.
func readText(path string) (string, error) {
	if strings.HasSuffix(path, ".k7.gz") {
		if file, err := os.Open(path); err == nil {
			defer func() { _ = file.Close() }()
			// A browser may have unpacked it, and kept the name.
			if text, err := gzip.NewReader(file); err == nil {
				return textfile.Read(path, text, valid.MaxFileBytes)
			}
		}
	}
	return textfile.ReadFile(path, valid.MaxFileBytes)
}

var (
	markup = regexp.MustCompile(`^(?i)\s*<(\?xml|!doctype|html|graphml|gexf)`)
	// olsrd's plugins answer netcat with an HTTP header.
	httpHeader = regexp.MustCompile(`^HTTP/1\.\d 200.*\n(.+\n)*\n`)
)

// parse takes the outcome of reading a file, which may be no link table in any encoding.
func (p Propagation) parse(name, text string, err error) (*Table, []string, error) {
	if errors.Is(err, textfile.ErrNotText) {
		return nil, nil, fmt.Errorf("%w. A link table must be %s", err, draft.Formats)
	} else if err != nil {
		return nil, nil, err
	}
	if header := httpHeader.FindString(text); header != "" {
		text = strings.Repeat("\n", strings.Count(header, "\n")) + text[len(header):]
	}
	d := draft.New(name)
	d.Propagation = draft.Propagation(p)
	const sniffedBytes = 64 << 10
	opening := text[:min(len(text), sniffedBytes)]
	switch {
	case strings.TrimSpace(text) == "":
		err = d.Errorf(0, "the file is empty; a link table begins with the line from,to,p")
	case graphfile.IsGraphML(opening):
		err = graphfile.ReadGraphML(d, text)
	case graphfile.IsGML(opening):
		err = graphfile.ReadGML(d, text)
	case markup.MatchString(opening):
		err = d.Errorf(0, "%w", draft.ErrFormat)
	case sheet.IsK7(opening):
		err = sheet.ReadK7(d, text)
	case graphfile.IsJSON(opening):
		err = graphfile.ReadJSON(d, text)
	case graphfile.IsTxtinfo(text):
		err = graphfile.ReadTxtinfo(d, text)
	default:
		err = sheet.Read(d, text)
	}
	if err == nil {
		err = d.Finish()
	}
	if err != nil {
		return nil, nil, err
	}
	p.note(d)
	links := make([]Link, len(d.Links))
	for i, link := range d.Links {
		links[i] = Link{NodeID(link.From), NodeID(link.To), link.P, link.RateMbps, link.Capacity}
	}
	table, err := newTable(d.Names, links, d.SpareRates)
	if err != nil {
		return nil, nil, d.Errorf(0, "%w", err)
	}
	table.fading, table.doubt = FadingOf(d.BurstMS, d.Correlation), d.Doubt
	for _, link := range d.Changes {
		table.changes = append(table.changes, Change{link.At, NodeID(link.From), NodeID(link.To), link.P, link.RateMbps})
	}
	reach := Reach{FrameBytes: d.FrameBytes, LengthExponent: d.LengthExponent, AssumedRates: d.AssumedRates}
	for _, s := range d.Signals {
		reach.Signals = append(reach.Signals, Signal{NodeID(s.From), NodeID(s.To), s.SNRdB, s.Defers})
	}
	for _, o := range d.Overlaps {
		reach.Overlaps = append(reach.Overlaps, Overlap{NodeID(o.From), NodeID(o.To), NodeID(o.Beside), o.Survival})
	}
	if table, err = table.WithReach(reach); err != nil {
		return nil, nil, d.Errorf(0, "%w", err)
	}
	return table, d.Notes, nil
}

// CheckMeasured reports why the table cannot stand for radio links: its file gave some edge no
// delivery probability, so it has p = 1, although the file has numbers that may say otherwise. Wires may ignore that.
func (t *Table) CheckMeasured() error { return t.doubt }
