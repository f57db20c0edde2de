package show

import "testing"

func TestHint(t *testing.T) {
	known := []string{"etx", "more", "rate_mbps", "a"}
	for word, want := range map[string]string{
		"moore":  `did you mean "more"?`,
		"ETX":    `did you mean "etx"?`,
		"rate":   `did you mean "rate_mbps"?`,
		"z":      "choose from etx, more, rate_mbps, a",
		"batman": "choose from etx, more, rate_mbps, a",
	} {
		if got := Hint(word, known); got != want {
			t.Errorf("Hint(%q) = %s, want %s", word, got, want)
		}
	}
}
