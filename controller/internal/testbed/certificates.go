package testbed

import (
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"

	"github.com/overhear-testbed/overhear/internal/document/yamlfile"
)

// SetCertificates makes a testbed file name a folder below its own. Comments and layout stay.
func SetCertificates(path, folder string) error {
	return edit(path, func(text string) (string, error) {
		want, err := parse(path, text)
		moved := filepath.Join(filepath.Dir(path), folder)
		if err != nil || want.Certificates == moved {
			return text, err
		}
		want.Certificates = moved
		root, err := yamlfile.Parse(path, text)
		if err != nil {
			return "", err
		}
		if old, found := root.Find("certificates"); found {
			setting := regexp.MustCompile(`certificates["']?\s*:\s*("(?:[^"\\]|\\.)*"|'(?:[^']|'')*'|` + regexp.QuoteMeta(old.Value.Text) + `)`)
			// A comment may look the same, so the reader says which is right.
			for _, at := range setting.FindAllStringSubmatchIndex(text, -1) {
				edited := text[:at[2]] + scalar(filepath.ToSlash(folder)) + text[at[3]:]
				if got, err := parse(path, edited); err == nil && reflect.DeepEqual(got, want) {
					return edited, nil
				}
			}
		}
		return "", fmt.Errorf("%s is laid out so that editing would change it", path)
	})
}
