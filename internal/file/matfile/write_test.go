package matfile

import (
	"reflect"
	"testing"
)

// That other programs read these files is tested with the export.
func TestWhatIsWrittenReadsBack(t *testing.T) {
	file, err := Read(Encode([]Field{
		{"names", Texts{"°C", "", "🙂"}},
		{"a_name_of_more_than_eight", Matrix{{1, 2, 3}, {4, 5, 6}}},
		{"none", Matrix{}},
		{"runs", Structures{{{"u", Matrix{{7}}}, {"y", Matrix{{8}}}}, {{"u", Matrix{{9}}}, {"y", Matrix{{-1e300}}}}}},
	}), 1<<20)
	want := []Variable{
		{"a_name_of_more_than_eight", 2, 3, []float64{1, 4, 2, 5, 3, 6}},
		{"runs.u", 2, 1, []float64{7, 9}}, {"runs.y", 2, 1, []float64{8, -1e300}},
	}
	if err != nil || !reflect.DeepEqual(file.Variables, want) {
		t.Errorf("got %v, %v", file, err)
	}
}
