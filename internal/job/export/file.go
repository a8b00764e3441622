package export

import (
	"bytes"
	"encoding/json"
	"regexp"

	"deepcbridge/config"
	"deepcbridge/internal/file/matfile"
	"deepcbridge/internal/linear/describe"
)

// file is what is exported. Its own system is that of the middle operating point.
type file struct {
	system
	Inputs           []string `json:"inputs"`
	InputUnits       []string `json:"input_units"`
	Outputs          []string `json:"outputs"`
	OutputUnits      []string `json:"output_units"`
	Disturbances     []string `json:"disturbances,omitempty"`
	DisturbanceUnits []string `json:"disturbance_units,omitempty"`
	// Points has a system for each operating point of a scheduled model.
	Points []system `json:"points,omitempty"`
}

func newFile(rig *config.Rig, points []describe.Point) (*file, error) {
	f := &file{}
	for _, at := range points {
		s, err := newSystem(at, rig.Period.Seconds())
		if err != nil {
			return nil, err
		}
		f.Points = append(f.Points, s)
	}
	if f.system = f.Points[len(points)/2]; len(points) == 1 {
		f.Points = nil
	}
	for _, c := range rig.Inputs {
		f.Inputs, f.InputUnits = append(f.Inputs, c.Name), append(f.InputUnits, c.Unit)
	}
	for _, c := range rig.Outputs {
		f.Outputs, f.OutputUnits = append(f.Outputs, c.Name), append(f.OutputUnits, c.Unit)
	}
	for _, c := range rig.Disturbances {
		f.Disturbances, f.DisturbanceUnits = append(f.Disturbances, c.Name), append(f.DisturbanceUnits, c.Unit)
	}
	return f, nil
}

// encoders go by the file's ending.
var encoders = map[string]func(*file) ([]byte, error){".json": (*file).json, ".mat": (*file).matlab}

// numberList matches an indented list of numbers. No text can, since it holds no line end.
var numberList = regexp.MustCompile(`\[(?:\n +[-+.\de]+,?)+\n +\]`)

// json gives each row of a matrix a line.
func (f *file) json() ([]byte, error) {
	text, err := json.MarshalIndent(f, "", " ")
	text = numberList.ReplaceAllFunc(text, func(list []byte) []byte {
		return bytes.ReplaceAll(bytes.Join(bytes.Fields(list), nil), []byte(","), []byte(", "))
	})
	return append(text, '\n'), err
}

func (f *file) matlab() ([]byte, error) {
	variables := f.fields()
	texts := func(name string, values []string) {
		if values != nil {
			variables = append(variables, matfile.Field{Name: name, Value: matfile.Texts(values)})
		}
	}
	texts("inputs", f.Inputs)
	texts("input_units", f.InputUnits)
	texts("outputs", f.Outputs)
	texts("output_units", f.OutputUnits)
	texts("disturbances", f.Disturbances)
	texts("disturbance_units", f.DisturbanceUnits)
	var points matfile.Structures
	for _, s := range f.Points {
		points = append(points, s.fields())
	}
	if points != nil {
		variables = append(variables, matfile.Field{Name: "points", Value: points})
	}
	return matfile.Encode(variables), nil
}

// fields has the operating point in columns, as the equations take it.
func (s system) fields() (fields []matfile.Field) {
	matrix := func(name string, rows [][]float64) {
		if rows != nil {
			fields = append(fields, matfile.Field{Name: name, Value: matfile.Matrix(rows)})
		}
	}
	column := func(values ...float64) (rows [][]float64) {
		for _, v := range values {
			rows = append(rows, []float64{v})
		}
		return rows
	}
	matrix("A", s.A)
	matrix("B", s.B)
	matrix("C", s.C)
	matrix("D", s.D)
	matrix("E", s.E)
	matrix("dt", column(s.Dt))
	matrix("u0", column(s.U0...))
	matrix("y0", column(s.Y0...))
	matrix("d0", column(s.D0...))
	return fields
}
