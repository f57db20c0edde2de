package sheet

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/overhear-testbed/overhear/internal/textfile"
	"github.com/overhear-testbed/overhear/mesh/internal/draft"
	"github.com/overhear-testbed/overhear/mesh/internal/field"
)

// placed returns the columns that positions are made from. Only the last may be absent.
func (c *columns) placed() []int {
	name := c.at(field.Node)
	if name < 0 {
		name = c.at(field.Address)
	}
	if c.inDegrees() {
		return []int{name, c.at(field.Longitude), c.at(field.Latitude), c.at(field.Up)}
	}
	return []int{name, c.at(field.East), c.at(field.North), c.at(field.Up)}
}

func (c *columns) inDegrees() bool { return c.at(field.East) < 0 || c.at(field.North) < 0 }

func (c *columns) holdPositions() bool { return !slices.Contains(c.placed()[:3], -1) }

// readPositions reads a table with one row per node, or several if it has times.
func readPositions(d *draft.Draft, h header) error {
	h = h.withIndexCell()
	c := readColumns(h)
	if err := c.checkRivals(d, h, c.placed()); err != nil {
		return err
	}
	h.noteAbove(d)
	times, moving := findClock(h), false
	var places []draft.Place
	err := h.eachRow(d, func(r row) error {
		name := r.cell(c.placed()[0])
		if r.comment || name == "" && slices.ContainsFunc(r.cells, totalWords.MatchString) {
			return nil
		}
		place, err := readPlace(d, h, c, r)
		place.At = times.read(d, r)
		if moving = moving || err == nil && int(place.Node) < len(places); moving && times.column < 0 {
			return d.Errorf(r.line, "the node %s is on line %d too; keep one of them", field.Show(name), places[place.Node].Line)
		}
		places = append(places, place)
		return err
	})
	if err != nil {
		return err
	}
	if d.InDegrees = c.inDegrees(); !d.InDegrees && withinAMetre(places) {
		return d.Errorf(h.line, "all nodes lie within a metre; if these are degrees, name the columns lon and lat, and otherwise give metres")
	}
	used := c.placed()
	if moving {
		used = append(used, times.column)
	}
	noteIgnored(d, h, used)
	return d.AddPlaces(places, moving)
}

var (
	metres  = regexp.MustCompile(`\s*m$`)
	degrees = regexp.MustCompile(`\s*°$`)
)

func readPlace(d *draft.Draft, h header, c *columns, r row) (place draft.Place, err error) {
	if err := h.checkWidth(d, r, h.width()); err != nil {
		return place, err
	}
	for i, into := range []*float64{&place.X, &place.Y, &place.Z} {
		column := c.placed()[1+i]
		if column < 0 {
			continue
		}
		cell := r.cell(column)
		if limit := []float64{360, 90, 0}[i]; c.inDegrees() && limit > 0 {
			value, ok := field.Signed(cell, degrees)
			if *into = value; !ok || math.Abs(value) > limit {
				return place, d.Errorf(r.line, "%s is %s, but must be decimal degrees, from -%v to %[3]v", field.Show(h.cell(column)), field.Show(cell), limit)
			}
			continue
		}
		value, ok := field.Signed(cell, metres)
		if *into = value; !ok {
			return place, d.Errorf(r.line, "%s is %s, but must be a number of metres", field.Show(h.cell(column)), field.Show(cell))
		}
		if digits := strings.TrimLeft(cell, "-−+"); oneGroup.MatchString(digits) && (strings.Contains(cell, ",") || h.below.separator == ';') {
			return place, d.Errorf(r.line, "%s is %s, which is ambiguous: %v or %.0f? Write it without a mark between thousands, or with another number of decimals",
				field.Show(h.cell(column)), cell, value, value*1000)
		}
	}
	if place.Line = r.line; c.inDegrees() {
		place.X, place.Y, place.Z = earthCentred(place.X, place.Y, place.Z)
	}
	place.Node, err = d.Node(r.line, textfile.UnescapeCell(r.cell(c.placed()[0])))
	return place, err
}

// earthCentred turns a place on the WGS 84 ellipsoid into metres from the Earth's centre.
func earthCentred(longitude, latitude, height float64) (x, y, z float64) {
	const equatorRadius, eccentricitySquared = 6378137, 6.69437999014e-3
	sinLon, cosLon := math.Sincos(longitude * math.Pi / 180)
	sinLat, cosLat := math.Sincos(latitude * math.Pi / 180)
	radius := equatorRadius / math.Sqrt(1-eccentricitySquared*sinLat*sinLat)
	return (radius + height) * cosLat * cosLon, (radius + height) * cosLat * sinLon, (radius*(1-eccentricitySquared) + height) * sinLat
}

// withinAMetre is the sign of degrees. Nodes on one mast have no extent at all.
func withinAMetre(places []draft.Place) bool {
	extent := 0.0
	for _, place := range places {
		extent = max(extent, math.Abs(place.X-places[0].X), math.Abs(place.Y-places[0].Y))
	}
	return extent > 0 && extent < 1
}
