// Package export hands what was learned to other tools: the plant as a small
// state-space model, and PID gains for a PLC.
package export

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/job/build"
	"deepcbridge/storage"
)

// Run writes the rig's stored model to a file, whole or not at all.
func Run(ctx context.Context, rig *config.Rig, path string, messages io.Writer) (*Summary, error) {
	encode := encoders[strings.ToLower(filepath.Ext(path))]
	if encode == nil {
		return nil, exit.Usagef("--output %s: end the name in .json, or in .mat for MATLAB", path)
	}
	stored, warnings, err := storage.Open(rig).OpenModel()
	if err == nil {
		err = checkPlace(path)
	}
	if err != nil {
		return nil, exit.Usage(err)
	}
	model, err := stored.Smooth()
	if err != nil {
		return nil, exit.Usage(err)
	}
	if stored.Smoothed == nil {
		warnings = append(warnings, warn.Warning{
			Code: "old-model", Cure: "run bridge build for a closer one, and for PID gains that allow for the doubt in the data",
			Text: "the model is of version 1, so the exported plant is fitted to its predictions and not to the runs",
		})
	}
	points := build.Points(model)
	file, err := newFile(rig, points)
	if err != nil {
		return nil, exit.Usage(err)
	}
	data, err := encode(file)
	if err != nil {
		return nil, err
	}

	summary := &Summary{File: path, States: len(file.A), rig: rig}
	fmt.Fprintln(messages, "Searching for PID gains. Ctrl-C stops.")
	// The rig file's controller is that of the model as it is stored.
	doubts, err := summary.handOver(ctx, model, build.Settings(rig, stored), points)
	if ctx.Err() != nil {
		return nil, errors.New("interrupted; nothing was written")
	} else if err != nil {
		return nil, err
	}
	summary.Report = warn.NewReport(append(warnings, doubts...)...)
	for _, warning := range summary.Warnings {
		fmt.Fprintln(messages, "warning:", warning)
	}
	return summary, durable.WriteFile(path, data)
}

// checkPlace refuses a path that cannot be written, or that holds a file of a data folder.
func checkPlace(path string) error {
	dir := filepath.Dir(path)
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return fmt.Errorf("--output %s: there is no folder %s; make it, or choose another", path, dir)
	}
	switch info, err := os.Stat(path); {
	case err == nil && info.IsDir():
		return fmt.Errorf("--output %s: is a folder; name a file", path)
	case err == nil && info.Mode().IsRegular() && isStoredFile(path):
		return fmt.Errorf("--output %s: is a stored model or manifest, which the export would replace; choose another name", path)
	}
	return nil
}

func isStoredFile(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }() // It was only read.
	start, _ := io.ReadAll(io.LimitReader(f, 256))
	return bytes.Contains(start, []byte(`"deepc-bridge model"`)) || bytes.Contains(start, []byte(`"deepc-bridge manifest"`))
}
