package influx

import (
	"bytes"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	protocol "github.com/influxdata/line-protocol"

	"github.com/overhear-testbed/overhear/experiments/series"
	"github.com/overhear-testbed/overhear/internal/show"
)

const encodedPrefix = "urlencoded:"

// Line protocol has no way to write a backslash that would escape what follows it, or a control character.
var unwritable = regexp.MustCompile(`\\$|\\[, =]|\p{Cc}|^` + encodedPrefix)

// Tag returns a name as it is stored, which is almost always the name itself.
func Tag(name string) string {
	if (strings.ContainsFunc(name, func(r rune) bool { return r == '\\' || r == ':' || r < ' ' || r > '~' })) && unwritable.MatchString(name) {
		return encodedPrefix + url.PathEscape(name)
	}
	return name
}

// Name undoes [Tag].
func Name(tag string) string {
	if encoded, ok := strings.CutPrefix(tag, encodedPrefix); ok {
		if name, err := url.PathUnescape(encoded); err == nil {
			return name
		}
	}
	return tag
}

// Lines returns a line for each point that has a defined field.
func Lines(points []series.Point) ([]byte, error) {
	var lines bytes.Buffer
	encoder := protocol.NewEncoder(&lines)
	encoder.FailOnFieldErr(true)
	m := &metric{}
	for _, p := range points {
		if m.set(p.Defined()); len(m.fields) == 0 {
			continue
		}
		if _, err := encoder.Encode(m); err != nil {
			return nil, fmt.Errorf("a point of %s: %w", p.Kind, err)
		}
	}
	return lines.Bytes(), nil
}

// metric is a point for the encoder. Unlike the client's, it can be used again.
type metric struct {
	point  series.Point
	tags   []*protocol.Tag
	fields []*protocol.Field
}

func (m *metric) Name() string                 { return m.point.Kind }
func (m *metric) Time() time.Time              { return m.point.Time }
func (m *metric) TagList() []*protocol.Tag     { return m.tags }
func (m *metric) FieldList() []*protocol.Field { return m.fields }

func (m *metric) set(p series.Point) {
	const longestText = 1000
	m.point, m.tags, m.fields = p, m.tags[:0], m.fields[:0]
	for key, value := range p.Tags {
		*next(&m.tags) = protocol.Tag{Key: key, Value: Tag(value)}
	}
	// The server parses sorted tags faster.
	slices.SortFunc(m.tags, func(a, b *protocol.Tag) int { return strings.Compare(a.Key, b.Key) })
	for key, value := range p.Fields {
		if text, ok := value.(string); ok {
			value = show.Short(text, longestText)
		}
		*next(&m.fields) = protocol.Field{Key: key, Value: value}
	}
}

// next lengthens a list by one, and returns the element that was there before if there was one.
func next[T any](list *[]*T) *T {
	last := len(*list)
	if *list = slices.Grow(*list, 1)[:last+1]; (*list)[last] == nil {
		(*list)[last] = new(T)
	}
	return (*list)[last]
}

// Count is the number of points in some lines.
func Count(lines []byte) int { return bytes.Count(lines, []byte("\n")) }
