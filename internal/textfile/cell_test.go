package textfile

import "testing"

func TestEscape(t *testing.T) {
	for _, c := range [][2]string{
		{"", ""}, {"pi-07", "pi-07"}, {"a=b", "a=b"}, {"'tis", "'tis"},
		{"=1+1", "'=1+1"}, {"+1", "'+1"}, {"-x", "'-x"}, {"@SUM(A1)", "'@SUM(A1)"},
		{"\tx", "'\tx"}, {" =1", "' =1"}, {"＝1", "'＝1"}, {"'=1", "''=1"},
	} {
		text, want := c[0], c[1]
		if got := EscapeCell(text); got != want {
			t.Errorf("EscapeCell(%q) = %q, want %q", text, got, want)
		}
	}
}

func FuzzUnescapeUndoesEscape(f *testing.F) {
	for _, seed := range []string{"", "'", "=1", "''=1", "' -", "'a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got := UnescapeCell(EscapeCell(text)); got != text {
			t.Errorf("%q came back as %q", text, got)
		}
	})
}
