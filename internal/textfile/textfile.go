// Package textfile reads text as editors and spreadsheets save it, and gives
// it back as UTF-8 with "\n" line ends, each line keeping its number. It knows
// nothing of what the text means.
package textfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/overhear-testbed/overhear/internal/disk"
)

// ErrNotText is the error for a file in another encoding, or one that is no text at all.
var ErrNotText = errors.New(`this is not UTF-8 text; save it as UTF-8 (in a spreadsheet, as "CSV UTF-8"), or unpack it if it is compressed`)

// ReadFile is Read for a path.
func ReadFile(path string, maxBytes int) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, disk.Cause(err))
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return "", fmt.Errorf("%s: this is a folder, not a file", path)
	}
	return Read(path, file, maxBytes)
}

// Read decodes UTF-8, and UTF-16 with a byte order mark, of up to maxBytes. Errors begin with name.
func Read(name string, r io.Reader, maxBytes int) (string, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(maxBytes)+1))
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, disk.Cause(err))
	}
	if len(data) > maxBytes && maxBytes%(1<<20) == 0 {
		return "", fmt.Errorf("%s: the file is larger than %d MiB, which is the limit", name, maxBytes>>20)
	} else if len(data) > maxBytes {
		return "", fmt.Errorf("%s: the file is larger than %d bytes, which is the limit", name, maxBytes)
	}
	// The validator comes second, since BOMOverride would skip it after UTF-8's own mark.
	decoded, _, err := transform.Bytes(transform.Chain(unicode.BOMOverride(transform.Nop), encoding.UTF8Validator), data)
	// Ctrl-Z ends files that DOS tools have joined.
	text := lineEnds.Replace(strings.TrimSuffix(strings.TrimLeft(string(decoded), "\ufeff"), "\x1a"))
	text, _, binary := strings.Cut(text, "\x00")
	if err != nil || binary {
		return "", fmt.Errorf("%s:%d: %w", name, Line(text, len(text)), ErrNotText)
	}
	if at := strings.Index(text, "\ufffd"); at >= 0 && !utf8.Valid(data) {
		return "", fmt.Errorf("%s:%d: a broken character, so the file is damaged or cut short; save it again as UTF-8", name, Line(text, at))
	}
	return text, nil
}

// Line returns the line, counted from 1, that holds the byte at offset.
func Line(text string, offset int) int { return 1 + strings.Count(text[:offset], "\n") }

// CR CR LF is what Windows makes of a CRLF written in text mode.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")
