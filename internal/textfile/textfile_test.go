package textfile

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

func asUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestEveryFormReadsTheSame(t *testing.T) {
	const text = "name: Zoë\n\ncost: 5 €\nZoë\n"
	for form, data := range map[string]string{
		"UTF-8":          text,
		"UTF-8, mark":    "\ufeff" + text,
		"CRLF":           strings.ReplaceAll(text, "\n", "\r\n"),
		"CR":             strings.ReplaceAll(text, "\n", "\r"),
		"CR CR LF":       strings.ReplaceAll(text, "\n", "\r\r\n"),
		"Ctrl-Z":         text + "\x1a",
		"UTF-16LE, mark": asUTF16(binary.LittleEndian, "\ufeff"+text),
		"UTF-16BE, mark": asUTF16(binary.BigEndian, "\ufeff"+text),
	} {
		if got, err := Read("f", strings.NewReader(data), 1000); err != nil || got != text {
			t.Errorf("%s: got %+v, %v", form, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for data, want := range map[string]string{
		"PK\x03\x04\x14\x00":                 "f:1: this is not UTF-8 text; save it as UTF-8",
		"Zoë\r\rZo\xeb\rb":                   "f:3: this is not UTF-8",
		"\ufeffa\nZo\xeb":                    "f:2: this is not UTF-8",
		"a\x00\n\x00":                        "f:1: this is not UTF-8",
		"\xff\xfe\x00\x00a\x00\x00\x00":      "f:1: this is not UTF-8",
		"\xff\xfea\x00\n\x00b":               "f:2: a broken character",
		strings.Repeat("a", 100) + "too far": "f: the file is larger than 100 bytes",
	} {
		if _, err := Read("f", strings.NewReader(data), 100); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func TestReadFile(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "f")
	if err := os.WriteFile(path, []byte("a\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadFile(path, 3); err != nil || got != "a\n" {
		t.Errorf("at the limit: got %+v, %v", got, err)
	}
	for path, want := range map[string]string{path: "the file is larger", folder: "this is a folder", path + "x": ""} {
		if _, err := ReadFile(path, 2); err == nil || !strings.HasPrefix(err.Error(), path+": "+want) {
			t.Errorf("%s: got %v, want %s", path, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{"a\r\n", "\xff\xfea\x00", "\x00a\x00b", "Zo\xeb", "\xff\xfe\x00\x00a\x00\x00\x00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data string) {
		file, err := Read("f", strings.NewReader(data), 1<<20)
		if err == nil && (!utf8.ValidString(file) || strings.ContainsAny(file, "\r\x00")) {
			t.Errorf("%q gave %q", data, file)
		}
	})
}
