package disk

import (
	"archive/tar"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"
)

// Archive is an archive under way, which Close completes.
type Archive struct {
	zip *gzip.Writer
	tar *tar.Writer
}

// NewArchive starts an archive.
func NewArchive(w io.Writer) *Archive {
	zip := gzip.NewWriter(w)
	return &Archive{zip, tar.NewWriter(zip)}
}

// Close writes the end, by which a reader knows that it has all.
func (w *Archive) Close() error { return cmp.Or(w.tar.Close(), w.zip.Close()) }

// AddBytes adds a file that only its owner may read.
func (w *Archive) AddBytes(name string, content []byte) error {
	err := w.tar.WriteHeader(&tar.Header{Name: name, Size: int64(len(content)), Mode: 0o600, ModTime: wholeSecond(time.Now())})
	if err == nil {
		_, err = w.tar.Write(content)
	}
	return err
}

// AddFile adds a file as long as it is when it is opened.
func (w *Archive) AddFile(name, source string) error {
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	info, err := file.Stat()
	if err == nil {
		err = w.tar.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: int64(info.Mode().Perm()), ModTime: wholeSecond(info.ModTime())})
	}
	if err == nil {
		_, err = io.CopyN(w.tar, file, info.Size())
	}
	return err
}

// AddFolder adds all but drafts and locks. The folder may be in use, and files that vanish are passed over.
func (w *Archive) AddFolder(prefix, folder string) error {
	return fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && entry.Name() != ".lock" && !strings.HasPrefix(entry.Name(), DraftPrefix) {
			err = w.AddFile(path.Join(prefix, name), filepath.Join(folder, filepath.FromSlash(name)))
		}
		if errors.Is(err, fs.ErrNotExist) && name != "." {
			return nil
		}
		return err
	})
}

// CheckUnpackTarget says why Unpack would refuse a folder.
func CheckUnpackTarget(folder string) error {
	entries, err := os.ReadDir(folder)
	if len(entries) > 0 {
		return fmt.Errorf("%s is not empty, and is left alone; choose another folder", folder)
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Unpack fills a folder that is missing or empty, once the whole archive has been read and check has accepted it.
func Unpack(r io.Reader, folder string, mode fs.FileMode, check func(unpacked string) error) error {
	if err := cmp.Or(CheckUnpackTarget(folder), os.MkdirAll(folder, mode)); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(folder, DraftPrefix)
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(draft) }() // it is empty unless something else failed
	if err := extract(r, draft); err != nil {
		return err
	}
	if err := check(draft); err != nil {
		return err
	}
	entries, err := os.ReadDir(draft)
	for _, entry := range entries {
		err = errors.Join(err, os.Rename(filepath.Join(draft, entry.Name()), filepath.Join(folder, entry.Name())))
	}
	return err
}

func extract(r io.Reader, folder string) error {
	damaged := func(err error) error { return fmt.Errorf("the archive is damaged or cut short: %w", err) }
	zip, err := gzip.NewReader(r)
	if err != nil {
		return damaged(err)
	}
	for files := tar.NewReader(zip); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			// The checksum comes last.
			if _, err := io.Copy(io.Discard, io.LimitReader(zip, 1<<20)); err != nil {
				return damaged(err)
			}
			return nil
		}
		if err == nil && header.Typeflag != tar.TypeDir {
			err = extractFile(header, files, folder)
		}
		if _, ofDisk := errors.AsType[*fs.PathError](err); ofDisk {
			return err
		} else if err != nil {
			return damaged(err)
		}
	}
}

func extractFile(header *tar.Header, content io.Reader, folder string) error {
	name, err := filepath.Localize(path.Clean(header.Name))
	if err != nil || header.Typeflag != tar.TypeReg {
		return fmt.Errorf("%.100q is not a plain file inside the folder", header.Name)
	}
	target := filepath.Join(folder, name)
	if free := Free(folder); free != nil && uint64(header.Size) > *free {
		return &fs.PathError{Op: "unpack", Path: name, Err: errors.New("the disk has no room for it")}
	}
	if err := os.MkdirAll(filepath.Dir(target), 0o777); err != nil {
		return err
	}
	file, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fs.FileMode(header.Mode)&0o666|0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return cmp.Or(err, file.Close())
}

// wholeSecond rounds down. Package tar may round up, and the tar command then warns of a file from the future.
func wholeSecond(t time.Time) time.Time { return t.Truncate(time.Second) }
