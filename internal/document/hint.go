package document

import (
	"reflect"
	"strings"

	"github.com/overhear-testbed/overhear/internal/show"
)

// Hint ends the message about an unknown key. It also knows the slips that make a key out of something else.
func (d *Decoder) Hint(entry Entry, known []string) string {
	key := entry.Key.Text
	if IsDecimal(key) && entry.Value.IsNull() {
		return "a comma ends a value, so write numbers with a decimal point"
	}
	if _, near := show.Closest(key, known); !near {
		if places := placesOf(key, d.root, nil); len(places) > 0 {
			return "it belongs " + strings.Join(places, " or ")
		}
	}
	return show.Hint(key, known)
}

// placesOf says where a type has a key: at its own path, or else anywhere below.
func placesOf(key string, t reflect.Type, path []string) (places []string) {
	lead := "under "
	for ; t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice; t = t.Elem() {
		if t.Kind() == reflect.Slice {
			lead = "to an item under "
		}
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	for _, f := range Fields(t) {
		if f.Key == key && path == nil {
			return []string{"at the top level, without indentation"}
		} else if f.Key == key {
			return []string{lead + strings.Join(path, ".")}
		}
		places = append(places, placesOf(key, f.Type, append(path, f.Key))...)
	}
	return places
}
