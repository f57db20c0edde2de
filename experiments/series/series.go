// Package series has the point of a time series, and the kinds of point that
// both runs and the monitor make. docs/influxdb.md is the schema.
package series

import (
	"math"
	"strconv"
	"time"
)

// Point is some figures at one time. Its kind and tags name its series.
type Point struct {
	Kind string
	Time time.Time
	Tags map[string]string
	// Fields are float64, int64, bool or string, and a field never changes its type.
	Fields map[string]any
}

// Defined follows the pointers among the fields, and removes those that are nil or not finite.
func (p Point) Defined() Point {
	for name, value := range p.Fields {
		if p.Fields[name] = Value(value); p.Fields[name] == nil {
			delete(p.Fields, name)
		}
	}
	return p
}

// Value follows a figure that is a pointer, and returns nil for one that is nil or not finite.
func Value(figure any) any {
	switch pointer := figure.(type) {
	case *float64:
		figure = follow(pointer)
	case *int64:
		figure = follow(pointer)
	case *bool:
		figure = follow(pointer)
	}
	if number, ok := figure.(float64); ok && (math.IsNaN(number) || math.IsInf(number, 0)) {
		return nil
	}
	return figure
}

func follow[T any](pointer *T) any {
	if pointer == nil {
		return nil
	}
	return *pointer
}

// Link is one direction of a link. A dead one has p = 0 and no ETX.
func Link(source, from, to string, rateMbps float64, p, signalDBm *float64) Point {
	link := Point{
		Kind: "link", Tags: map[string]string{"source": source, "from": from, "to": to},
		Fields: map[string]any{"p": p, "signal_dbm": signalDBm},
	}
	if rateMbps > 0 {
		link.Tags["rate_mbps"] = strconv.FormatFloat(rateMbps, 'f', -1, 64)
	}
	if p != nil {
		link.Fields["etx"] = 1 / *p
	}
	return link.Defined()
}

// Channel is the part of the time in which a node found its channel in use.
func Channel(source, node string, busyShare float64) Point {
	return Point{Kind: "channel", Tags: map[string]string{"source": source, "node": node}, Fields: map[string]any{"busy_share": busyShare}}.Defined()
}
