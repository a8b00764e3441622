package study

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"path/filepath"

	"deepcbridge/internal/file/durable"
)

// Save writes the table and the figures into the folder dir, and lists them in r.Files.
func (r *Result) Save(dir string) error {
	table := func(w io.Writer) error { return csv.NewWriter(w).WriteAll(r.records()) }
	if err := r.save(filepath.Join(dir, "study.csv"), table); err != nil {
		return err
	}
	for _, f := range r.figures() {
		if err := r.save(filepath.Join(dir, "study-"+f.name+".svg"), f.grid().SVG); err != nil {
			return err
		}
	}
	return nil
}

func (r *Result) save(path string, write func(io.Writer) error) error {
	var data bytes.Buffer
	if err := write(&data); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if err := durable.WriteFile(path, data.Bytes()); err != nil {
		return err
	}
	r.Files = append(r.Files, path)
	return nil
}
