package storage

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"deepcbridge/control"
	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/file/textfile"
)

// Before model.json is replaced, its bytes are copied to models/model-001.json, …
// and its page beside them. Nothing there is ever changed or removed.

// StoredModel is a model in the data folder.
type StoredModel struct {
	// Number is that of its copy in the folder models, or zero if it has none yet.
	Number int
	Path   string
	// Present says that it is the one in use.
	Present bool
	// Built is the time of its file.
	Built time.Time
	// Sources are the files that it was built from. Those in the data folder are relative to it.
	Sources []string
	// Model is nil if the file cannot be read.
	Model *control.Model
	// Unusable says why it is damaged or does not match the rig file, or is nil.
	Unusable error
}

// PresentModel returns the one in use, without its number.
func (f *Folder) PresentModel() StoredModel {
	m := f.describe(f.path("model.json"))
	m.Present = true
	return m
}

// Models reads the earlier models, the oldest first, and then the present one unless it is among them.
func (f *Folder) Models() iter.Seq2[StoredModel, error] {
	return func(yield func(StoredModel, error) bool) {
		kept, err := f.keptModels()
		if err != nil {
			yield(StoredModel{}, err)
			return
		}
		present, err := textfile.Read(f.path("model.json"), modelFormat.maxSize)
		listed := errors.Is(err, fs.ErrNotExist)
		for _, k := range kept {
			m := f.describe(k.path)
			m.Number, m.Present = k.number, err == nil && holds(k.path, present)
			if listed = listed || m.Present; !yield(m, nil) {
				return
			}
		}
		if !listed {
			yield(f.PresentModel(), nil)
		}
	}
}

func (f *Folder) describe(path string) StoredModel {
	m := StoredModel{Path: path}
	if info, err := os.Stat(path); err == nil {
		m.Built = info.ModTime()
	}
	file, err := modelFormat.read(path)
	if m.Unusable = err; err != nil {
		return m
	}
	m.Model, m.Sources = file.Model, file.Sources
	if list := file.differences(f.layout(), f.disturbances(), f.rig.Control); list != nil {
		m.Unusable = fmt.Errorf("%s: does not match the rig file: %s", path, strings.Join(list, "; "))
	}
	return m
}

// KeepModel copies the present model to the earlier ones, unless it is among them,
// and returns its number. That is zero if there is no model. [Folder.SaveModel] and
// [Folder.RestoreModel] do this themselves.
func (f *Folder) KeepModel() (number int, err error) {
	path := f.path("model.json")
	present, err := textfile.Read(path, modelFormat.maxSize)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	var kept []keptModel
	if err == nil {
		kept, err = f.keptModels()
	}
	if at := slices.IndexFunc(kept, func(k keptModel) bool { return holds(k.path, present) }); at >= 0 {
		return kept[at].number, nil
	}
	next := f.after(kept)
	if err == nil {
		err = copyModel(path, next.path)
	}
	if err != nil {
		return 0, fmt.Errorf("the present model cannot be kept, so it is not replaced: %w", err)
	}
	return next.number, nil
}

// AddModel stores a model under the next number, and leaves the present one in use.
func (f *Folder) AddModel(m *control.Model, sources []string) (number int, path string, err error) {
	if _, err := f.KeepModel(); err != nil { // The numbers then stay in order of time.
		return 0, "", err
	}
	kept, err := f.keptModels()
	if err != nil {
		return 0, "", err
	}
	next := f.after(kept)
	return next.number, next.path, modelFormat.write(next.path, f.newModelFile(m, sources))
}

// RestoreModel makes an earlier model the present one, and keeps the one that it replaces.
func (f *Folder) RestoreModel(number int) error {
	kept, err := f.keptModels()
	if err != nil {
		return err
	}
	at := slices.IndexFunc(kept, func(k keptModel) bool { return k.number == number })
	if at < 0 {
		return fmt.Errorf("%s: model %d: %w", f.path("models"), number, fs.ErrNotExist)
	}
	if _, err := modelFormat.read(kept[at].path); err != nil {
		return err
	}
	if _, err := f.KeepModel(); err != nil {
		return err
	}
	return copyModel(kept[at].path, f.path("model.json"))
}

// keptModel is a file in the folder models.
type keptModel struct {
	number int
	path   string
}

var keptName = regexp.MustCompile(`^model-(\d{1,9})\.json$`)

func (f *Folder) keptModels() (kept []keptModel, err error) {
	entries, err := os.ReadDir(f.path("models"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if match := keptName.FindStringSubmatch(entry.Name()); match != nil {
			number, _ := strconv.Atoi(match[1])
			kept = append(kept, keptModel{number, f.path("models", entry.Name())})
		}
	}
	slices.SortFunc(kept, func(a, b keptModel) int { return cmp.Compare(a.number, b.number) })
	return kept, nil
}

// after returns the place that follows those that are taken.
func (f *Folder) after(kept []keptModel) keptModel {
	number := 1
	if len(kept) > 0 {
		number += kept[len(kept)-1].number
	}
	return keptModel{number, f.path("models", fmt.Sprintf("model-%03d.json", number))}
}

// holds reports whether a file has exactly these bytes.
func holds(path string, data []byte) bool {
	if info, err := os.Stat(path); err != nil || info.Size() != int64(len(data)) {
		return false
	}
	stored, err := os.ReadFile(path)
	return err == nil && bytes.Equal(stored, data)
}

// copyModel copies a model and its page. If it has no page, none is left at the new
// place, where it would describe another model.
func copyModel(from, to string) error {
	if err := copyFile(from, to); err != nil {
		return err
	}
	page := func(model string) string { return strings.TrimSuffix(model, ".json") + ".html" }
	err := copyFile(page(from), page(to))
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.Remove(page(to)); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	}
	return err
}

// copyFile keeps the file's time, which tells when the model was built.
func copyFile(from, to string) error {
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	data, err := textfile.Read(from, modelFormat.maxSize)
	if err == nil {
		err = durable.WriteFile(to, data)
	}
	if err == nil {
		_ = os.Chtimes(to, time.Time{}, info.ModTime()) // The copy is whole without it.
	}
	return err
}
