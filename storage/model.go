package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"deepcbridge/config"
	"deepcbridge/control"
)

// modelFile is a model with what it was built for and from.
type modelFile struct {
	layout
	Sources []string       `json:"sources"`
	Model   *control.Model `json:"model"`
}

var modelFormat = format[modelFile]{
	name: "deepc-bridge model", version: 1, maxSize: 256 << 20,
	cure: "run bridge build again",
	check: func(m *modelFile) error {
		if err := m.check(); err != nil {
			return err
		}
		if m.Model == nil || m.Model.Inputs != len(m.Inputs) || m.Model.Outputs != len(m.Outputs) {
			return errors.New("the model does not have the channels that are listed")
		}
		return m.Model.Check()
	},
}

// SaveModel stores a model of the rig, with the paths of the runs that it was built from.
func (f *Folder) SaveModel(m *control.Model, sources []string) (path string, err error) {
	file := modelFile{layout: f.layout(), Model: m}
	for _, source := range sources {
		if inside, err := filepath.Rel(f.rig.DataDir, source); err == nil && filepath.IsLocal(inside) {
			source = inside // The folder may be moved.
		}
		file.Sources = append(file.Sources, filepath.ToSlash(source))
	}
	path = f.path("model.json")
	return path, modelFormat.write(path, &file)
}

// LoadModel returns the stored model, or says how it differs from the rig file.
func (f *Folder) LoadModel() (*control.Model, error) {
	path := f.path("model.json")
	file, err := modelFormat.read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; run collect and then bridge build first", err)
	} else if err != nil {
		return nil, err
	}
	if list := file.differences(f.layout(), f.rig.Control); list != nil {
		return nil, fmt.Errorf("%s: does not match the rig file: %s; run bridge build again, or undo the change", path, strings.Join(list, "; "))
	}
	return file.Model, nil
}

func (m *modelFile) differences(rig layout, c config.Control) (list []string) {
	compare := func(what, stored, wanted string) {
		if stored != wanted {
			list = append(list, fmt.Sprintf("%s: %s in the model, %s in the rig file", what, stored, wanted))
		}
	}
	channels := func(what string, stored, wanted []channel) {
		compare(what, fmt.Sprintf("%q", names(stored)), fmt.Sprintf("%q", names(wanted)))
	}
	// A setting that the rig file leaves to the data matches any.
	chosen := func(what string, stored, wanted float64) {
		if wanted != 0 {
			compare(what, fmt.Sprint(stored), fmt.Sprint(wanted))
		}
	}
	compare("period", m.Period.String(), rig.Period.String())
	channels("inputs", m.Inputs, rig.Inputs)
	channels("outputs", m.Outputs, rig.Outputs)
	chosen("past", float64(m.Model.Past), float64(c.Past))
	chosen("horizon", float64(m.Model.Horizon), float64(c.Horizon))
	compare("regularizer", m.Model.Regularizer.String(), string(c.Regularizer))
	if m.Model.Regularizer == control.Ridge {
		chosen("lambda_y", m.Model.LambdaY, c.LambdaY)
		chosen("lambda_g", m.Model.LambdaG, c.LambdaG)
	}
	return list
}
