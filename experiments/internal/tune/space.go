package tune

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/overhear-testbed/overhear/agent/protocol"
)

// Space is the parameters to search. Each is a side of the unit cube, logarithmic unless its range reaches down to 0.
type Space []protocol.Parameter

// Values are a setting's parameters that differ from their defaults.
type Values = map[string]any

// size reads a number or a duration.
func size(value any) float64 {
	switch value := value.(type) {
	case int:
		return float64(value)
	case string:
		length, _ := time.ParseDuration(value) // the algorithm's definition has checked it
		return float64(length)
	}
	return value.(float64)
}

func isChoice(p protocol.Parameter) bool { return p.Type == "boolean" || p.Type == "string" }

// start is where the defaults lie. One outside its range, such as a 0 for "automatic", starts in the middle.
func (s Space) start() (x []float64) {
	for _, p := range s {
		place := 0.5
		if !isChoice(p) {
			place = placeOf(size(p.Default), size(p.Tune[0]), size(p.Tune[1]))
		} else if i := slices.Index(p.Tune, p.Default); i >= 0 {
			place = (float64(i) + 0.5) / float64(len(p.Tune))
		}
		x = append(x, place)
	}
	return x
}

func placeOf(value, low, high float64) float64 {
	switch {
	case value < low || value > high:
		return 0.5
	case low > 0:
		return math.Log(value/low) / math.Log(high/low)
	}
	return (value - low) / (high - low)
}

// at has two significant digits, which is all that noisy runs can tell.
func (s Space) at(x []float64) Values {
	values := Values{}
	for i, p := range s {
		if value := valueAt(p, inside(x[i])); value != p.Default {
			values[p.Name] = value
		}
	}
	return values
}

func inside(place float64) float64 { return min(max(place, 0), 1) }

func valueAt(p protocol.Parameter, place float64) any {
	if isChoice(p) {
		return p.Tune[min(int(place*float64(len(p.Tune))), len(p.Tune)-1)]
	}
	low, high := size(p.Tune[0]), size(p.Tune[1])
	value := low + place*(high-low)
	if low > 0 {
		value = low * math.Pow(high/low, place)
	}
	if place > 0 && place < 1 {
		value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'e', 1, 64), 64) // it was just written
	}
	switch value = min(max(value, low), high); p.Type {
	case "integer":
		return int(math.Round(value))
	case "duration":
		return time.Duration(math.Round(value)).String()
	}
	return value
}
