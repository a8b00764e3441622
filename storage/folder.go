package storage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"deepcbridge/config"
	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/link/trait"
)

// Folder is the data folder of a rig.
type Folder struct {
	rig *config.Rig
}

// Open returns the rig's data folder, without touching the disk.
func Open(rig *config.Rig) *Folder { return &Folder{rig} }

func (f *Folder) path(parts ...string) string {
	return filepath.Join(append([]string{f.rig.DataDir}, parts...)...)
}

// Lock keeps other processes from driving the rig from this folder, until unlock
// is called or the process ends, however it ends. It does not wait.
func (f *Folder) Lock() (unlock func() error, err error) {
	if err := os.MkdirAll(f.rig.DataDir, 0o777); err != nil {
		return nil, fmt.Errorf("%s: cannot make the data folder: %w; check data_dir", f.rig.DataDir, durable.Cause(err))
	}
	// An exclusive lock over NFS needs a file that is open for writing. A local disk
	// does not, so there the file that another user left will do.
	lock := flock.New(f.path("lock"), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	locked, err := lock.TryLock()
	if err != nil {
		readOnly := flock.New(lock.Path(), flock.SetFlag(os.O_RDONLY), flock.SetPermissions(0o666))
		if held, readErr := readOnly.TryLock(); readErr == nil {
			lock, locked, err = readOnly, held, nil
		}
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: cannot lock: %w; make it writable, or choose another data_dir", lock.Path(), durable.Cause(err))
	case !locked:
		return nil, fmt.Errorf("%s: is locked, because another process is driving this rig; stop that one first", f.rig.DataDir)
	}
	return lock.Unlock, nil
}

// device names where runs come from, so that a trial on the emulator is not mixed
// with the real rig's data unnoticed.
func (f *Folder) device() string {
	d := f.rig.Device
	if !trait.Of(d.Backend).Physical() {
		return "the emulated " + string(d.Emulation.Plant)
	}
	return fmt.Sprintf("%s at %s", d.Backend, filepath.Base(d.Address))
}

// layout is what stored data must share with a rig to describe it.
type layout struct {
	Period  duration  `json:"period"`
	Inputs  []channel `json:"inputs"`
	Outputs []channel `json:"outputs"`
}

type channel struct {
	Name string `json:"name"`
	Unit string `json:"unit,omitempty"`
}

func (f *Folder) layout() layout {
	l := layout{Period: duration(f.rig.Period)}
	for _, in := range f.rig.Inputs {
		l.Inputs = append(l.Inputs, channel{in.Name, in.Unit})
	}
	for _, out := range f.rig.Outputs {
		l.Outputs = append(l.Outputs, channel{out.Name, out.Unit})
	}
	return l
}

func (l layout) check() error {
	if l.Period <= 0 || len(l.Inputs) == 0 || len(l.Outputs) == 0 {
		return errors.New("it lacks the period or the channels")
	}
	return nil
}

func names(channels []channel) []string {
	list := make([]string, len(channels))
	for i, c := range channels {
		list[i] = c.Name
	}
	return list
}

// duration is stored as in the rig file, such as "500ms".
type duration time.Duration

func (d duration) String() string { return time.Duration(d).String() }

func (d duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

func (d *duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	*d = duration(parsed)
	return err
}
