// Package backup copies a state folder into one file while it is in use, and back.
package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"

	"github.com/overhear-testbed/overhear/controller/internal/database"
	"github.com/overhear-testbed/overhear/controller/internal/history"
	"github.com/overhear-testbed/overhear/controller/internal/outbox"
	"github.com/overhear-testbed/overhear/controller/internal/queue"
	"github.com/overhear-testbed/overhear/controller/internal/service"
	"github.com/overhear-testbed/overhear/controller/internal/testbed"
	"github.com/overhear-testbed/overhear/internal/disk"
)

const (
	format     = 1
	formatFile = "backup-format"
	// TestbedFolder gets the testbed file and its certificates.
	TestbedFolder = "testbed"
)

// Write makes a backup that only its owner can read. The testbed may be nil.
func Write(ctx context.Context, stateDir string, bed *testbed.Testbed, out string) error {
	draft, err := disk.NewDraft(out, 0o600)
	if err != nil {
		return err
	}
	files := disk.NewArchive(draft)
	err = addState(ctx, files, stateDir)
	if err == nil && bed != nil {
		err = addTestbed(files, bed)
	}
	return draft.Finish(cmp.Or(err, files.Close()))
}

// addState takes the queue before the results. A campaign that ends in between is then merely resumed.
func addState(ctx context.Context, files *disk.Archive, stateDir string) error {
	scratch, err := os.MkdirTemp(stateDir, disk.DraftPrefix)
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }() // the backup is whole without that
	// A folder made after the queue's snapshot would be taken for that of the next campaign to get its number.
	campaigns, err := os.ReadDir(filepath.Join(stateDir, service.ResultsFolder))
	err = cmp.Or(unlessMissing(err), files.AddBytes(formatFile, []byte(strconv.Itoa(format))),
		unlessMissing(files.AddFile(service.AdminTokenFile, filepath.Join(stateDir, service.AdminTokenFile))))
	for _, name := range []string{queue.File, history.File, outbox.File} {
		if _, missing := os.Stat(filepath.Join(stateDir, name)); err == nil && !errors.Is(missing, fs.ErrNotExist) {
			if err = database.Snapshot(ctx, filepath.Join(stateDir, name), filepath.Join(scratch, name)); err == nil {
				err = cmp.Or(os.Chmod(filepath.Join(scratch, name), 0o600), files.AddFile(name, filepath.Join(scratch, name)))
			}
		}
	}
	for _, campaign := range campaigns {
		if err = cmp.Or(err, ctx.Err()); err == nil && campaign.IsDir() {
			err = files.AddFolder(path.Join(service.ResultsFolder, campaign.Name()), filepath.Join(stateDir, service.ResultsFolder, campaign.Name()))
		}
	}
	return err
}

func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// addTestbed keeps the certificates where the file looks for them, if that is below it.
func addTestbed(files *disk.Archive, bed *testbed.Testbed) error {
	certificates, err := filepath.Rel(filepath.Dir(bed.Path), bed.Certificates)
	if err != nil || !filepath.IsLocal(certificates) || certificates == "." {
		certificates = "certificates"
	}
	return cmp.Or(files.AddFile(path.Join(TestbedFolder, filepath.Base(bed.Path)), bed.Path),
		files.AddFolder(path.Join(TestbedFolder, filepath.ToSlash(certificates)), bed.Certificates))
}

// Restore fills a folder that is missing or empty. A damaged backup leaves it empty.
func Restore(backup, stateDir string) error {
	file, err := os.Open(backup)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	err = disk.Unpack(file, stateDir, 0o700, func(unpacked string) error {
		text, _ := os.ReadFile(filepath.Join(unpacked, formatFile)) // a missing one is no number
		switch written, err := strconv.Atoi(string(text)); {
		case err != nil:
			return errors.New(`this is not a file from "overhear backup"`)
		case written > format:
			return fmt.Errorf("it has format %d, but this program reads only up to format %d; upgrade it", written, format)
		}
		return os.Remove(filepath.Join(unpacked, formatFile))
	})
	if err != nil {
		return fmt.Errorf("%s: %w", backup, err)
	}
	return relinkTestbed(filepath.Join(stateDir, TestbedFolder))
}

// relinkTestbed points the testbed file at the restored certificates, wherever they were before.
func relinkTestbed(folder string) error {
	entries, err := os.ReadDir(folder)
	var file, certificates string
	for _, entry := range entries {
		if entry.IsDir() {
			certificates = entry.Name()
		} else {
			file = filepath.Join(folder, entry.Name())
		}
	}
	if file == "" || certificates == "" {
		return unlessMissing(err)
	}
	// The folders above the certificates hold nothing else.
	for {
		inner, _ := os.ReadDir(filepath.Join(folder, certificates)) // it has just been written
		if len(inner) != 1 || !inner[0].IsDir() {
			break
		}
		certificates = filepath.Join(certificates, inner[0].Name())
	}
	if err := testbed.SetCertificates(file, certificates); err != nil {
		return fmt.Errorf("all is restored, but you must write \"certificates: %s\" in the testbed file yourself: %w", filepath.ToSlash(certificates), err)
	}
	return nil
}
