package results

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
)

// MaxRuns is the most runs in a campaign.
const MaxRuns = 100_000

// Slot is a run that a campaign calls for.
type Slot struct {
	ID         string
	Algorithm  string
	Repetition int
	PointIndex int
	// Copies is set by [Campaign.Distinct].
	Copies []Slot
}

// Slots lists the runs in the order in which they start: repetition by
// repetition, so that a campaign cut short still has pairs at every point. The
// order of the sweep's keys changes neither ids nor order.
func (c *Campaign) Slots() []Slot {
	pointIDs, order := c.pointIDs()
	labelIDs := make([]string, len(c.Algorithms))
	for i, label := range c.Algorithms {
		labelIDs[i] = FileName(label)
	}
	slots := make([]Slot, 0, c.Repetitions*len(c.Points)*len(c.Algorithms))
	for repetition := range c.Repetitions {
		for _, point := range order {
			for i, label := range c.Algorithms {
				id := runID(labelIDs[i]+pointIDs[point], repetition)
				slots = append(slots, Slot{id, label, repetition, point, nil})
			}
		}
	}
	return slots
}

func (c *Campaign) pointIDs() (ids []string, order []int) {
	for i, point := range c.Points {
		ids, order = append(ids, PointID(point.Values)), append(order, i)
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(ids[a], ids[b]) })
	return ids, order
}

// PointOrder has the points' indices in the order of [Campaign.Slots].
func (c *Campaign) PointOrder() []int {
	_, order := c.pointIDs()
	return order
}

// Distinct lists the runs that must be made. Each has the other slots that it fills as its Copies.
func (c *Campaign) Distinct() (distinct []Slot) {
	type place struct {
		label             string
		point, repetition int
	}
	made := map[place]int{}
	for _, slot := range c.Slots() {
		point, same := c.Points[slot.PointIndex].SameAs[slot.Algorithm]
		if original, found := made[place{slot.Algorithm, point, slot.Repetition}]; same && found {
			distinct[original].Copies = append(distinct[original].Copies, slot)
		} else {
			made[place{slot.Algorithm, slot.PointIndex, slot.Repetition}], distinct = len(distinct), append(distinct, slot)
		}
	}
	return distinct
}

// WithCopies lists all the slots that one run fills.
func (s Slot) WithCopies() []Slot { return append([]Slot{s}, s.Copies...) }

// RunID is the id of a label's run at a point.
func RunID(label string, point map[string]any, repetition int) string {
	return runID(FileName(label)+PointID(point), repetition)
}

func runID(stem string, repetition int) string { return fmt.Sprintf("%s_r%03d", stem, repetition) }

// Renumbered returns the id that a run has in another repetition.
func Renumbered(id string, repetition int) string {
	return runID(id[:strings.LastIndex(id, "_r")], repetition)
}

// Shard returns the index-th of count parts of slots, counting from 1. Parts
// are stretches, so that each holds every algorithm and takes about as long.
func Shard(slots []Slot, index, count int) []Slot {
	edge := func(i int) int64 { return int64(i) * int64(len(slots)) / int64(count) }
	return slots[edge(index-1):edge(index)]
}

// PointID is a point's part of a run's id. It is empty without a sweep.
func PointID(values map[string]any) string {
	if len(values) == 0 {
		return ""
	}
	return "_p" + Digest(values)[:12]
}

// FileName makes a name that is safe in any file system and shell. Text that
// has to change for that gets a digest, so that different texts stay apart
// even where letter case does not count.
func FileName(text string) string {
	const longest = 48
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') })
	name := strings.Join(words, "-")
	if name = name[:min(len(name), longest)]; name == text && name != "" {
		return name
	}
	return cmp.Or(name, "x") + "_" + Digest(text)[:10]
}

// Digest identifies a value that JSON can hold.
func Digest(value any) string {
	hash := sha256.New()
	if err := json.NewEncoder(hash).Encode(value); err != nil {
		fmt.Fprint(hash, value)
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// DescribePoint writes swept values for a message, as in "medium.rate_mbps = 2, seed = 7".
func DescribePoint(values map[string]any) string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		parts = append(parts, key+" = "+DescribeValue(values[key]))
	}
	return strings.Join(parts, ", ")
}

// DescribeValue writes a value of a spec for a message, briefly.
func DescribeValue(value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		return fmt.Sprint(value)
	}
	return fmt.Sprintf("%.80s", text)
}

// FolderName makes a campaign's name safe as a folder's. Unlike [FileName] it
// may map two names to one: a folder refuses a campaign that is not its own.
func FolderName(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool {
		return !unicode.In(r, unicode.L, unicode.M, unicode.N) && r != '_' && r != '.'
	})
	return cmp.Or(strings.Trim(strings.Join(words, "-"), ".-"), "campaign")
}
