package draft

import (
	"cmp"
	"strings"
)

// compareNaturally orders runs of digits by value, so that n2 comes before
// n10. Only equal names compare equal: 007 comes just before 7. Unicode collation
// would put a before B, which renumbers nodes and so changes seeded results.
func compareNaturally(a, b string) int {
	restA, restB := a, b
	for restA != "" && restB != "" {
		digitsA, digitsB := leadingDigits(restA), leadingDigits(restB)
		order, usedA, usedB := cmp.Compare(restA[0], restB[0]), 1, 1
		if digitsA != "" && digitsB != "" {
			valueA, valueB := strings.TrimLeft(digitsA, "0"), strings.TrimLeft(digitsB, "0")
			order = cmp.Or(cmp.Compare(len(valueA), len(valueB)), strings.Compare(valueA, valueB))
			usedA, usedB = len(digitsA), len(digitsB)
		}
		if order != 0 {
			return order
		}
		restA, restB = restA[usedA:], restB[usedB:]
	}
	return cmp.Or(cmp.Compare(len(restA), len(restB)), strings.Compare(a, b))
}

func leadingDigits(s string) string {
	end := 0
	for end < len(s) && s[end] >= '0' && s[end] <= '9' {
		end++
	}
	return s[:end]
}
