package field

import (
	"regexp"
	"strconv"
	"strings"
)

// Decimal reads a number with a decimal point or comma. It takes none of
// the other things that Go would: NaN, Inf, hexadecimal, underscores.
func Decimal(cell string) (float64, bool) {
	for i := range len(cell) {
		if b := cell[i]; (b < '0' || b > '9') && !strings.ContainsRune(".,eE+-", rune(b)) {
			return 0, false
		}
	}
	x, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return x, err == nil
}

// Signed reads a number that may have its unit behind it, and a typesetter's minus.
func Signed(cell string, unit *regexp.Regexp) (float64, bool) {
	if x, ok := Decimal(cell); ok {
		return x, true
	}
	return Decimal(strings.Replace(unit.ReplaceAllString(cell, ""), "−", "-", 1))
}

// hundredth moves the decimal point, where dividing would round: 57.3% must be
// exactly the number that 0.573 is.
func hundredth(x float64) float64 {
	digits, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	power, _ := strconv.Atoi(exponent)
	x, _ = strconv.ParseFloat(digits+"e"+strconv.Itoa(power-2), 64)
	return x
}

var (
	decibels = regexp.MustCompile(`(?i)\s*dB$`)
	rateUnit = regexp.MustCompile(`(?i)\s*M(b(it)?(ps|/s)?)?$`)
)

// Show makes a cell safe and short enough for a message.
func Show(cell string) string {
	const longest = 40
	if cell == "" {
		return "empty"
	}
	count := 0
	for at := range cell {
		if count++; count > longest {
			return strconv.Quote(cell[:at]) + "..."
		}
	}
	return strconv.Quote(cell)
}
