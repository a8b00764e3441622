package storage

import (
	"bytes"
	"fmt"
	"os"
	"testing"
)

func TestModelsAreNumberedInOrderOfTime(t *testing.T) {
	f, m := Open(smallRig(t.TempDir())), smallModel()
	must(f.SaveModel(m, []string{"first"}))
	path := must(f.SaveModel(m, []string{"second"}))
	second := must(os.ReadFile(path))
	if number, _, err := f.AddModel(m, []string{"learned"}); err != nil || number != 3 || !bytes.Equal(must(os.ReadFile(path)), second) {
		t.Errorf("the added model is number %d, %v", number, err)
	}
	must(0, os.Remove(f.path("models", "model-001.json"))) // A free number is not used again.
	must(f.SaveModel(m, []string{"third"}))
	must(f.SaveModel(m, []string{"fourth"}))
	var got string
	for m, err := range f.Models() {
		got += fmt.Sprintln(m.Number, m.Sources, m.Present, m.Unusable, err)
	}
	if want := "2 [second] false <nil> <nil>\n3 [learned] false <nil> <nil>\n4 [third] false <nil> <nil>\n0 [fourth] true <nil> <nil>\n"; got != want {
		t.Errorf("the models are\n%s", got)
	}
}
