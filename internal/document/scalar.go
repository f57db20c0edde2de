package document

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// AsText reads a word or a line of text. Errors call the value subject.
func (n *Node) AsText(subject string) (string, error) {
	switch {
	case n.Kind != Scalar || strings.TrimSpace(n.Text) == "":
		return "", n.Errorf("%s is %v, but must be a word or a line of text", subject, n)
	case strings.ContainsFunc(n.Text, IsControl):
		return "", n.Errorf("%s is %v, which contains a control character; remove it", subject, n)
	}
	return n.Text, nil
}

// IsControl reports whether a terminal would obey r instead of showing it.
func IsControl(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

var (
	decimal     = regexp.MustCompile(`^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	hexadecimal = regexp.MustCompile(`^0[xX][[:xdigit:]]+$`)
)

// IsDecimal reports whether text is a number in base ten.
func IsDecimal(text string) bool { return decimal.MatchString(text) }

// number follows YAML 1.2, in which 010 is ten.
func (d *Decoder) number(n *Node) (float64, error) {
	subject := d.Subject()
	text := n.Text
	switch {
	case hexadecimal.MatchString(text):
		text += "p0"
	case strings.Contains(text, ",") && decimal.MatchString(strings.Replace(text, ",", ".", 1)):
		return 0, n.Errorf("%s is %v, but a number has no comma; write a decimal point, and no separator of thousands", subject, n)
	case !decimal.MatchString(text):
		return 0, n.Errorf("%s is %v, but must be a number", subject, n)
	}
	// JSON has no other way to write a hexadecimal number.
	if n.Quoted && decimal.MatchString(text) {
		return 0, n.Errorf("%s is the text %v, but must be a number; remove the quotes", subject, n)
	}
	number, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	if err != nil || math.IsInf(number, 0) {
		return 0, n.Errorf("%s is %v, which is too large", subject, n)
	}
	if number == 0 {
		number = 0 // without the sign of -0
	}
	d.remember(n, number)
	return number, nil
}

func (d *Decoder) truth(n *Node) (bool, error) {
	text := strings.ToLower(n.Text)
	if n.Quoted || text != "true" && text != "false" {
		return false, n.Errorf("%s is %v, but must be true or false", d.Subject(), n)
	}
	d.remember(n, text == "true")
	return text == "true", nil
}

// Duration reads a length of time with its unit, from 0 up to a limit.
func (d *Decoder) Duration(n *Node, limit time.Duration) (time.Duration, error) {
	parsed, err := time.ParseDuration(strings.ReplaceAll(n.Text, " ", ""))
	switch {
	case err != nil && IsDecimal(n.Text):
		return 0, n.Errorf("%s is %s, which has no unit; write %[2]ss for seconds or %[2]sms for milliseconds", d.Subject(), n.Text)
	case err != nil:
		return 0, n.Errorf("%s is %v, but must be a time such as 500ms, 30s, 5m or 1h", d.Subject(), n)
	case parsed < 0:
		return 0, n.Errorf("%s is %s, but cannot be negative", d.Subject(), n.Text)
	case parsed > limit:
		return 0, n.Errorf("%s is %s, but the limit is %g hours", d.Subject(), n.Text, limit.Hours())
	}
	d.remember(n, DurationText(parsed))
	return parsed, nil
}

// DurationText writes whole seconds as such: 90s rather than 1m30s.
func DurationText(t time.Duration) string {
	if t%time.Second == 0 {
		return fmt.Sprintf("%ds", t/time.Second)
	}
	return t.String()
}
