package results

import (
	"slices"
	"time"
)

// Equipment is what a node had at some times. The campaign's machines and radios have more detail, but no dates.
type Equipment struct {
	Node     string      `json:"node"`
	Driver   string      `json:"driver"`
	Address  string      `json:"address"`
	Firmware string      `json:"firmware"`
	Kernel   string      `json:"kernel"`
	Version  string      `json:"version"`
	Seen     []time.Time `json:"seen"`
}

func compareEquipment(a, b Equipment) int {
	return slices.Compare([]string{a.Node, a.Driver, a.Address, a.Firmware, a.Kernel, a.Version}, []string{b.Node, b.Driver, b.Address, b.Firmware, b.Kernel, b.Version})
}

// Inventory is the campaign's Equipment. If it was neither resumed nor pooled, that is what it started with.
func (c *Campaign) Inventory() (inventory []Equipment) {
	if c.Equipment != nil {
		return c.Equipment
	}
	radios, listed := map[string]Radio{}, map[string]bool{"": true}
	for _, radio := range slices.Backward(c.Radios) {
		radios[radio.Node] = radio
	}
	for _, m := range c.Machines {
		if radio := radios[m.Node]; !listed[m.Node] {
			listed[m.Node], inventory = true, append(inventory, Equipment{m.Node, radio.Driver, radio.Address, radio.Firmware, m.Kernel, m.Version, []time.Time{c.Started}})
		}
	}
	return inventory
}

// JoinEquipment adds another part's inventory, and reports whether that was news. It must come before their machines are joined.
func (c *Campaign) JoinEquipment(other *Campaign) (changed bool) {
	sightings := func(inventory []Equipment) (count int) {
		for _, e := range inventory {
			count += len(e.Seen)
		}
		return count
	}
	var joined []Equipment
	for _, e := range slices.SortedFunc(slices.Values(slices.Concat(c.Inventory(), other.Inventory())), compareEquipment) {
		if last := len(joined) - 1; last >= 0 && compareEquipment(joined[last], e) == 0 {
			e.Seen, joined = slices.Concat(joined[last].Seen, e.Seen), joined[:last]
		}
		e.Seen = slices.CompactFunc(slices.SortedFunc(slices.Values(e.Seen), time.Time.Compare), time.Time.Equal)
		joined = append(joined, e)
	}
	if changed = sightings(joined) > sightings(c.Inventory()); changed {
		c.Equipment = joined
	}
	return changed
}
