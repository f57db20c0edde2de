package disk

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/overhear-testbed/overhear/internal/testenv"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func accept(string) error { return nil }

func TestTarAgrees(t *testing.T) {
	program, source := testenv.Program(t, "tar"), t.TempDir()
	check(os.Mkdir(filepath.Join(source, "runs"), 0o700))
	for _, name := range []string{"runs/a b.json", ".lock", DraftPrefix + "x"} {
		check(os.WriteFile(filepath.Join(source, name), []byte("content"), 0o600))
	}
	var ours bytes.Buffer
	w := NewArchive(&ours)
	check(w.AddFolder("top", source))
	check(w.Close())
	list := exec.Command(program, "-tzf", "-")
	list.Stdin = &ours
	if names, err := list.Output(); string(names) != "top/runs/a b.json\n" {
		t.Errorf("%q, %v", names, err)
	}
	theirs, err := exec.Command(program, "-czf", "-", "-C", source, "./runs").Output()
	check(err)
	target := t.TempDir()
	check(Unpack(bytes.NewReader(theirs), target, 0o700, accept))
	if content, err := os.ReadFile(filepath.Join(target, "runs", "a b.json")); string(content) != "content" {
		t.Errorf("%q, %v", content, err)
	}
}

func FuzzUnpackStaysInside(f *testing.F) {
	for _, header := range []tar.Header{{Name: "../../out"}, {Name: "a/../../../out"}, {Name: "a", Typeflag: tar.TypeSymlink, Linkname: ".."}, {Name: "a/b"}} {
		var plain bytes.Buffer
		w := tar.NewWriter(&plain)
		check(w.WriteHeader(&header))
		check(w.Close())
		f.Add(plain.Bytes())
	}
	f.Fuzz(func(t *testing.T, plain []byte) {
		var packed bytes.Buffer
		zip := gzip.NewWriter(&packed)
		_, _ = zip.Write(plain)
		check(zip.Close())
		around := t.TempDir()
		err := Unpack(&packed, filepath.Join(around, "in"), 0o700, accept)
		outside, _ := os.ReadDir(around)
		if inside, _ := os.ReadDir(filepath.Join(around, "in")); len(outside) != 1 || err != nil && len(inside) > 0 {
			t.Errorf("%v left %v and %v", err, outside, inside)
		}
	})
}
