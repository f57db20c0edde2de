package graphfile

import (
	"encoding/json"
	"errors"
	"io"
	"iter"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
)

// A piece is a valid JSON value with its line, which decoding would lose. The zero piece is absent.
type piece struct {
	raw  string
	line int
	// A sequence is values one after another, as in JSON Lines, and stands for a list.
	sequence bool
}

func parseJSON(d *draft.Draft, text string) (piece, error) {
	decoder := json.NewDecoder(strings.NewReader(text))
	for count := 0; ; count++ {
		var unread json.RawMessage
		switch err := decoder.Decode(&unread); {
		case errors.Is(err, io.EOF):
			raw := strings.TrimSpace(text)
			return piece{raw, textfile.Line(text, strings.Index(text, raw[:1])), count > 1}, nil
		case err != nil:
			at := len(strings.TrimSpace(text))
			if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
				at = min(max(0, int(syntax.Offset)-1), len(text))
			}
			return piece{}, d.Errorf(textfile.Line(text, at), "this is not valid JSON: %w", err)
		}
	}
}

func (p piece) isList() bool   { return p.sequence || strings.HasPrefix(p.raw, "[") }
func (p piece) isObject() bool { return !p.sequence && strings.HasPrefix(p.raw, "{") }

// parts yields a list's elements, or an object's members with their keys in lower case.
func (p piece) parts() iter.Seq2[string, piece] {
	return func(yield func(string, piece) bool) {
		if !p.isList() && !p.isObject() {
			return
		}
		decoder := json.NewDecoder(strings.NewReader(p.raw))
		if !p.sequence {
			_, _ = decoder.Token()
		}
		var raw json.RawMessage
		for line, start := p.line, 0; decoder.More(); {
			var key string
			if p.isObject() {
				token, _ := decoder.Token()
				key, _ = token.(string)
			}
			if decoder.Decode(&raw) != nil {
				return
			}
			end := int(decoder.InputOffset())
			line, start = line+strings.Count(p.raw[start:end-len(raw)], "\n"), end-len(raw)
			if !yield(strings.ToLower(key), piece{raw: p.raw[start:end], line: line}) {
				return
			}
		}
	}
}

// members returns nothing for what is no object.
func (p piece) members() map[string]piece {
	members := map[string]piece{}
	if p.isObject() {
		for key, member := range p.parts() {
			members[key] = member
		}
	}
	return members
}

// text returns a string's content, "" for null, and any other value as it is written.
func (p piece) text() string {
	switch {
	case p.raw == "null":
		return ""
	case !strings.HasPrefix(p.raw, `"`):
		return p.raw
	case !strings.Contains(p.raw, `\`):
		return strings.TrimSpace(p.raw[1 : len(p.raw)-1])
	}
	var content string
	_ = json.Unmarshal([]byte(p.raw), &content) // valid already
	return strings.TrimSpace(content)
}

// name takes a number too, and a list, as NetworkX writes the nodes of a grid.
func (p piece) name() string {
	switch {
	case p.isObject() || p.raw == "true" || p.raw == "false":
		return ""
	case p.isList():
		return strings.Join(strings.Fields(p.raw), "")
	}
	return norm.NFC.String(p.text())
}
