package chart

import (
	"strings"

	"github.com/overhear-testbed/overhear/internal/show"
)

// advances are Helvetica's widths from space to tilde, in thousandths of the font size.
var advances = [...]float64{
	278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278,
	556, 556, 556, 556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556,
	1015, 667, 667, 722, 722, 667, 611, 778, 722, 278, 500, 667, 556, 833, 722, 778,
	667, 778, 722, 667, 611, 722, 667, 944, 667, 667, 611, 278, 278, 278, 469, 556,
	333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500, 222, 833, 556, 556,
	556, 556, 333, 500, 278, 556, 500, 722, 500, 500, 500, 334, 260, 334, 584,
}

// boldWidening times a text's width is enough room for it in bold.
const boldWidening = 1.12

// textWidth is the room that a line of text takes. Beyond ASCII it is a generous guess.
func textWidth(text string, size float64) float64 {
	var thousandths float64
	for _, r := range text {
		switch {
		case r >= ' ' && r <= '~':
			thousandths += advances[r-' ']
		case r < 0x2000:
			thousandths += 720
		default:
			thousandths += 1050
		}
	}
	return thousandths * size / 1000
}

// fitText cuts the middle out of a text that is wider than room.
func fitText(text string, size, room float64) string {
	// No letter is narrower than a sixth of the size.
	for columns := int(6 * room / size); columns > 1; columns-- {
		if short := show.Short(text, columns); textWidth(short, size) <= room {
			return short
		}
	}
	return "…"
}

// wrapText breaks text at spaces into at most limit lines no wider than room.
func wrapText(text string, size, room float64, limit int) []string {
	var lines []string
	for word := range strings.FieldsSeq(text) {
		last := len(lines) - 1
		if last >= 0 && (len(lines) == limit || textWidth(lines[last]+" "+word, size) <= room) {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	for i, line := range lines {
		lines[i] = fitText(line, size, room)
	}
	return lines
}

// breakText keeps a name whole, on up to four lines. It breaks inside a word only if it must.
func breakText(text string, size, room float64) (lines []string) {
	const most = 4
	for text = show.Text(text); len(lines) < most-1 && textWidth(text, size) > room; {
		end := 0
		for i := range text {
			if textWidth(text[:i], size) > room {
				break
			}
			end = i
		}
		if space := strings.LastIndexByte(text[:end], ' '); space > 0 {
			end = space + 1
		}
		lines, text = append(lines, text[:end]), text[end:]
	}
	return append(lines, fitText(text, size, room))
}
