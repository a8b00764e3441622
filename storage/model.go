package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/unit"
)

// modelFile is a model with what it was built for and from. Version 2 only adds to
// version 1: the disturbances, the devices, and the model's smoothed matrices.
type modelFile struct {
	layout
	Disturbances []channel `json:"disturbances,omitempty"`
	Sources      []string  `json:"sources"`
	// Devices are those on which the sources were collected, as far as that is known.
	Devices []string       `json:"devices,omitempty"`
	Model   *control.Model `json:"model"`
}

var modelFormat = format[modelFile]{
	name: "deepc-bridge model", version: 2, maxSize: 256 << 20,
	cure: "run bridge build again",
	check: func(m *modelFile) error {
		if err := m.check(); err != nil {
			return err
		}
		if m.Model == nil || m.Model.Inputs != len(m.Inputs) || m.Model.Outputs != len(m.Outputs) {
			return errors.New("the model does not have the channels that are listed")
		}
		if s := m.Model.Smoothed; s == nil && len(m.Disturbances) > 0 || s != nil && s.Disturbances != len(m.Disturbances) {
			return errors.New("the model does not have the disturbances that are listed")
		}
		return m.Model.Check()
	},
}

// SaveModel stores a model of the rig, with the paths of the runs that it was built from.
// The one that it replaces is kept: see [Folder.Models].
func (f *Folder) SaveModel(m *control.Model, sources []string) (path string, err error) {
	path = f.path("model.json")
	if _, err := f.KeepModel(); err != nil {
		return path, err
	}
	return path, modelFormat.write(path, f.newModelFile(m, sources))
}

func (f *Folder) newModelFile(m *control.Model, sources []string) *modelFile {
	file := &modelFile{layout: f.layout(), Model: m}
	for _, source := range sources {
		if inside, err := filepath.Rel(f.rig.DataDir, source); err == nil && filepath.IsLocal(inside) {
			source = inside // The folder may be moved.
		}
		file.Sources = append(file.Sources, filepath.ToSlash(source))
	}
	if m != nil && m.Smoothed != nil && m.Smoothed.Disturbances > 0 {
		file.Disturbances = f.disturbances()
	}
	file.Devices = f.devicesOf(file.Sources)
	return file
}

func (f *Folder) disturbances() (list []channel) {
	for _, d := range f.rig.Disturbances {
		list = append(list, channel{d.Name, d.Unit})
	}
	return list
}

// devicesOf returns the devices that the manifest names for a model's sources.
func (f *Folder) devicesOf(sources []string) (devices []string) {
	m, files, err := f.contents()
	if err != nil {
		return nil // A model can do without its runs.
	}
	for _, file := range files {
		device := f.owner(m, file).Device
		if device != "" && slices.Contains(sources, "runs/"+filepath.Base(file.path)) && !slices.Contains(devices, device) {
			devices = append(devices, device)
		}
	}
	return devices
}

// LoadModel is [Folder.OpenModel] without the warnings.
func (f *Folder) LoadModel() (*control.Model, error) {
	m, _, err := f.OpenModel()
	return m, err
}

// OpenModel returns the stored model, or says how it differs from the rig file.
// The warnings are of units and of a device that are not the model's own.
func (f *Folder) OpenModel() (*control.Model, []config.Warning, error) {
	path := f.path("model.json")
	file, err := modelFormat.read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("%w; run bridge tune first, or collect and then bridge build", err)
	} else if err != nil {
		return nil, nil, err
	}
	if list := file.differences(f.layout(), f.disturbances(), f.rig.Control); list != nil {
		return nil, nil, fmt.Errorf("%s: does not match the rig file: %s; run bridge build again, or undo the change", path, strings.Join(list, "; "))
	}
	return file.Model, f.modelWarnings(file), nil
}

func (f *Folder) modelWarnings(file *modelFile) (warnings []config.Warning) {
	for _, stored := range slices.Concat(file.Inputs, file.Outputs, file.Disturbances) {
		for _, c := range f.rig.Channels() {
			if c.Name == stored.Name && unit.Differ(stored.Unit, c.Unit) {
				warnings = append(warnings, config.Warning{
					Code: "model-unit-differs", Channel: c.Name,
					Text: fmt.Sprintf("the model has %q in %s, but the rig file has it in %s, and the numbers are taken as they stand", c.Name, stored.Unit, c.Unit),
					Cure: "if the scale has changed, collect and build again",
				})
			}
		}
	}
	devices := file.Devices
	if devices == nil { // Version 1 leaves them to the manifest.
		devices = f.devicesOf(file.Sources)
	}
	if devices != nil && !slices.Contains(devices, f.device()) {
		warnings = append(warnings, config.Warning{
			Code: "other-device",
			Text: fmt.Sprintf("the model was learned on %s, but the rig file names %s", strings.Join(devices, " and "), f.device()),
			Cure: "unless that is the same plant, run bridge tune on it",
		})
	}
	return warnings
}

func (m *modelFile) differences(rig layout, disturbances []channel, c config.Control) (list []string) {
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
	channels("disturbances", m.Disturbances, disturbances)
	chosen("past", float64(m.Model.Past), float64(c.Past))
	chosen("horizon", float64(m.Model.Horizon), float64(c.Horizon))
	compare("regularizer", m.Model.Regularizer.String(), string(c.Regularizer))
	if m.Model.Regularizer == control.Ridge {
		chosen("lambda_y", m.Model.LambdaY, c.LambdaY)
		chosen("lambda_g", m.Model.LambdaG, c.LambdaG)
	}
	return list
}
