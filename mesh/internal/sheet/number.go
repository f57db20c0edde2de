package sheet

import (
	"regexp"
	"strings"

	"github.com/overhear-testbed/overhear/mesh/internal/field"
)

func isNumber(cell string) bool {
	_, ok := field.Decimal(trim(strings.TrimSuffix(cell, "%")))
	return ok
}

var (
	// One mark before exactly three digits may be either kind.
	oneGroup    = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	commaGroups = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	otherGroups = regexp.MustCompile(`^[1-9]\d{0,2}((\.\d{3})+(,\d*)?|([\p{Zs}'’]\d{3})+([.,]\d*)?)$`)
	groupMarks  = regexp.MustCompile(`[\p{Zs}'’]`)
)

// parseGrouped reads a number that may have marks between thousands. It takes
// the mark of a oneGroup number as decimal.
func parseGrouped(cell string) (float64, bool) {
	if x, ok := field.Decimal(cell); ok {
		return x, true
	}
	switch {
	case commaGroups.MatchString(cell):
		return field.Decimal(strings.ReplaceAll(cell, ",", ""))
	case !otherGroups.MatchString(cell):
		return 0, false
	case groupMarks.MatchString(cell):
		return field.Decimal(groupMarks.ReplaceAllString(cell, ""))
	}
	return field.Decimal(strings.ReplaceAll(cell, ".", ""))
}
