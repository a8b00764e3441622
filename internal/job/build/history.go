package build

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"text/tabwriter"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/storage"
)

// History lists the models in a data folder, the oldest first.
type History struct {
	Models []Entry `json:"models"`
	// Restored is the number of the model that has just been brought back.
	Restored int `json:"restored,omitempty"`
}

// Entry is a [storage.StoredModel].
type Entry struct {
	Number   int       `json:"number,omitempty"`
	Path     string    `json:"path"`
	Present  bool      `json:"present"`
	Built    time.Time `json:"built"`
	Sources  []string  `json:"sources"`
	Unusable string    `json:"unusable,omitempty"`
}

// List returns the rig's models.
func List(rig *config.Rig) (*History, error) {
	h := &History{Models: []Entry{}}
	for m, err := range storage.Open(rig).Models() {
		if err != nil {
			return nil, err
		}
		e := Entry{Number: m.Number, Path: m.Path, Present: m.Present, Built: m.Built.Truncate(time.Second), Sources: m.Sources}
		if m.Unusable != nil {
			e.Unusable = m.Unusable.Error()
		}
		h.Models = append(h.Models, e)
	}
	return h, nil
}

// Restore makes an earlier model the present one.
func Restore(rig *config.Rig, number int, messages io.Writer) (*History, error) {
	folder := storage.Open(rig)
	switch err := folder.RestoreModel(number); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, exit.Usagef("%s: there is no earlier model %d; bridge models lists them", rig.DataDir, number)
	case err != nil:
		return nil, err
	}
	if _, err := folder.LoadModel(); err != nil {
		fmt.Fprintln(messages, "warning:", err)
	}
	h, err := List(rig)
	if err == nil {
		h.Restored = number
	}
	return h, err
}

func (h *History) String() string {
	if len(h.Models) == 0 {
		return "There is no model yet."
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	fmt.Fprint(table, "model\tbuilt\tfrom\n")
	for _, m := range h.Models {
		fmt.Fprintf(table, "%s\t%s\t%s\n", m.label(), m.Built.Format("2006-01-02 15:04"), m.origin())
	}
	_ = table.Flush() // a strings.Builder cannot fail
	for _, m := range h.Models {
		if m.Unusable != "" {
			fmt.Fprintln(&text, m.Unusable)
		}
	}
	if h.Restored > 0 {
		fmt.Fprintf(&text, "\nModel %d is the present one again. A loop that is running keeps its model until it is started anew.", h.Restored)
	}
	return text.String()
}

func (e Entry) label() string {
	switch {
	case e.Number == 0:
		return "present"
	case e.Present:
		return fmt.Sprintf("%d, present", e.Number)
	}
	return fmt.Sprint(e.Number)
}

func (e Entry) origin() string {
	if len(e.Sources) > 2 {
		return fmt.Sprintf("%s and %d more", e.Sources[0], len(e.Sources)-1)
	}
	return strings.Join(e.Sources, ", ")
}
