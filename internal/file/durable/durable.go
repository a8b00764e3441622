// Package durable writes files that survive a crash whole.
package durable

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// A file that another program holds open is tried again at this interval, for this long.
const (
	retryInterval = 50 * time.Millisecond
	patience      = 2 * time.Second
)

// WriteFile replaces a file so that a crash or a full disk leaves either the old
// content or the new. It makes the folder if there is none.
//
// Windows cannot replace a file that is open, so the caller must have closed it.
// If another program holds it for long, the new content is kept beside it, as
// path.new, and the error says so.
func WriteFile(path string, data []byte) error {
	if err := replace(path, data); err != nil {
		return fmt.Errorf("write %s: %w", path, Cause(err))
	}
	return nil
}

func replace(path string, data []byte) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o666) // A pipe or a terminal is not ours to replace.
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	beside := filepath.Join(dir, "."+rand.Text()+".tmp")
	f, err := os.OpenFile(beside, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		if err = rename(beside, path); mayBeHeld(err) {
			return fmt.Errorf("%w, as when it is open in another program or read-only; the new file is kept as %s; close that program, then rename the new file or try again",
				Cause(err), keep(beside, path))
		}
	}
	if err != nil {
		_ = os.Remove(beside) // The first error is the one to report.
		return err
	}
	SyncFolder(dir)
	return nil
}

// rename waits for a program that only holds a file for a moment.
func rename(from, to string) error {
	err := os.Rename(from, to)
	for waited := time.Duration(0); mayBeHeld(err) && waited < patience; waited += retryInterval {
		time.Sleep(retryInterval)
		err = os.Rename(from, to)
	}
	return err
}

// keep gives a finished file that could not become path a free name that people
// will find. It returns the name that the file then has.
func keep(finished, path string) string {
	name := path + ".new"
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil {
			break
		}
		name = fmt.Sprintf("%s.new-%d", path, n)
	}
	if rename(finished, name) != nil {
		name = finished
	}
	SyncFolder(filepath.Dir(name))
	return name
}

// SyncFolder makes a new name last, where the system can: Windows and some
// network drives cannot sync a folder.
func SyncFolder(dir string) {
	if f, err := os.Open(dir); err == nil {
		_, _ = f.Sync(), f.Close()
	}
}

// Cause strips the name of a file from an error, for a caller that names it better.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}
