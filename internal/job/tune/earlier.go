package tune

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/job/experiment/pilot"
)

// asideFolder lies among the runs, where no build looks.
const asideFolder = "set-aside"

// setAside moves away the earlier runs that the new experiment contradicts, such as
// those of a loose sensor, or of the plant before it was changed. A build would
// average the two plants into one that is neither. The warning is nil if all agree.
func setAside(rig *config.Rig, s *pilot.Survey, earlier []control.Run) (*warn.Warning, error) {
	var names []string
	var folder string
	for _, run := range earlier {
		if !s.Contradicts(rig, run) {
			continue
		}
		folder = filepath.Join(filepath.Dir(run.Name), asideFolder)
		if err := moveInto(folder, run.Name); err != nil {
			return nil, fmt.Errorf("%s contradicts the new experiment, and cannot be set aside: %w; move it away, and run bridge build", run.Name, err)
		}
		names = append(names, filepath.Base(run.Name))
	}
	if names == nil {
		return nil, nil
	}
	return &warn.Warning{
		Code: "runs-set-aside",
		Text: fmt.Sprintf("the plant no longer answers as in %s (%s), which went to %s", spell.Count(len(names), "earlier run"), strings.Join(names, ", "), folder),
		Cure: "to build from them as well, move them back",
	}, nil
}

// moveInto never replaces a file.
func moveInto(folder, path string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	name := filepath.Base(path)
	for n := 2; ; n++ {
		target := filepath.Join(folder, name)
		if _, err := os.Lstat(target); errors.Is(err, fs.ErrNotExist) {
			return os.Rename(path, target)
		} else if err != nil {
			return err
		}
		name = fmt.Sprintf("%s-%d.csv", strings.TrimSuffix(filepath.Base(path), ".csv"), n)
	}
}
