package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyWriteReplaces(t *testing.T) {
	folder := t.TempDir()
	path, link := filepath.Join(folder, "file"), filepath.Join(folder, "link")
	want := func(content string, files int) {
		t.Helper()
		got, _ := os.ReadFile(path)
		if entries, _ := os.ReadDir(folder); string(got) != content || len(entries) != files {
			t.Errorf("the file holds %q, and the folder %v", got, entries)
		}
	}
	if err := errors.Join(CreateAtomic(path, []byte("first"), 0o600), CheckWritable(path)); err != nil {
		t.Fatal(err)
	}
	if err := CreateAtomic(path, []byte("second"), 0o600); !errors.Is(err, fs.ErrExist) {
		t.Errorf("creating it again: %v", err)
	}
	if CheckWritable(folder) == nil || CheckWritable(filepath.Join(folder, "absent", "file")) == nil {
		t.Error("a path that cannot be written passed")
	}
	want("first", 1)
	if err := os.Symlink(path, link); err != nil {
		t.Skip(err)
	}
	if err := WriteAtomic(link, []byte("third"), 0o600); err != nil {
		t.Fatal(err)
	}
	want("third", 2)
}
