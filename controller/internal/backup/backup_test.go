package backup

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/controller/internal/testbed"
)

func TestARestoredTestbedFileFindsItsCertificates(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	for name, c := range map[string]struct {
		folder  string
		written func(absolute string) string
	}{
		"absolute, beside it": {"etc/certificates", strconv.Quote},
		"absolute, below it":  {"etc/pki/mesh keys", func(path string) string { return path }},
		"absolute, elsewhere": {"keys", func(path string) string { return "'" + path + "'" }},
		"relative, above it":  {"keys", func(string) string { return "../keys" }},
		"relative, below it":  {"etc/keys", func(string) string { return "keys" }},
		"its own folder":      {"etc", func(string) string { return "." }},
	} {
		old, state, file := t.TempDir(), t.TempDir(), filepath.Join(t.TempDir(), "backup.tar.gz")
		keys, path := filepath.Join(old, c.folder), filepath.Join(old, "etc", "lab.yaml")
		check(os.MkdirAll(filepath.Join(keys, "agents"), 0o700))
		check(os.MkdirAll(filepath.Dir(path), 0o700))
		check(os.WriteFile(filepath.Join(keys, "agents", "a.pem"), nil, 0o600))
		check(os.WriteFile(filepath.Join(keys, "authority.pem"), []byte(name), 0o600))
		const before, after = "# certificates: 'old'\r\ncertificates: ", " # ours\r\nnodes: [{name: a}]\r\n"
		check(os.WriteFile(path, []byte(before+c.written(keys)+after), 0o600))
		bed, err := testbed.Read(path)
		check(err)
		check(Write(t.Context(), t.TempDir(), bed, file))
		check(os.RemoveAll(old))

		check(Restore(file, state))
		bed, err = testbed.Read(filepath.Join(state, TestbedFolder, "lab.yaml"))
		check(err)
		if authority, err := os.ReadFile(filepath.Join(bed.Certificates, "authority.pem")); string(authority) != name {
			t.Errorf("%s: %v", name, err)
		}
		if text, _ := os.ReadFile(bed.Path); !strings.HasPrefix(string(text), before) || !strings.HasSuffix(string(text), after) {
			t.Errorf("%s: the file became %q", name, text)
		}
	}
}
