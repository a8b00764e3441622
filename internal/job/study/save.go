package study

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"path/filepath"

	"deepcbridge/internal/file/durable"
)

// Save writes the tables and the figures into the folder dir, and lists them in r.Files.
func (r *Result) Save(dir string) error {
	for _, table := range []struct {
		name string
		rows [][]string
	}{{"study.csv", r.records()}, {"study-benchmarks.csv", r.benchmarkRecords()}} {
		if onlyHeader := len(table.rows) == 1; onlyHeader {
			continue
		}
		write := func(w io.Writer) error { return csv.NewWriter(w).WriteAll(table.rows) }
		if err := r.save(filepath.Join(dir, table.name), write); err != nil {
			return err
		}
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
