package storage

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"deepcbridge/control"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/file/table"
)

// manifest lists the experiments in a folder. It is written before their runs,
// and does not list those: a run is stored by one rename, so that no crash can
// leave the two at odds, and a user may delete a bad run.
type manifest struct {
	Experiments []experiment `json:"experiments"`
}

// experiment owns the runs from FirstRun up to the next experiment's first.
type experiment struct {
	ID       string    `json:"id"`
	Device   string    `json:"device"`
	Started  time.Time `json:"started"`
	FirstRun int       `json:"first_run"`
	Planned  int       `json:"planned_runs"`
	layout
}

const maxRunNumber = 999_999_999

var manifestFormat = format[manifest]{
	name: "deepc-bridge manifest", version: 1, maxSize: 16 << 20,
	cure: "restore it, or delete it: the runs can be read without it",
	check: func(m *manifest) error {
		last := 0
		for _, e := range m.Experiments {
			if e.FirstRun <= last || e.FirstRun > maxRunNumber {
				return errors.New("its experiments are out of order")
			}
			if err := e.check(); err != nil {
				return err
			}
			last = e.FirstRun
		}
		return nil
	},
}

// runFile is a stored run.
type runFile struct {
	number int
	path   string
}

var runName = regexp.MustCompile(`^run-(\d{1,9})\.csv$`)

// contents returns the manifest, which is empty if there is none, and the runs in order.
func (f *Folder) contents() (*manifest, []runFile, error) {
	m, err := manifestFormat.read(f.path("manifest.json"))
	if errors.Is(err, fs.ErrNotExist) {
		m = &manifest{}
	} else if err != nil {
		return nil, nil, err
	}
	entries, err := os.ReadDir(f.path("runs"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	var files []runFile
	for _, entry := range entries {
		if match := runName.FindStringSubmatch(entry.Name()); match != nil {
			number, _ := strconv.Atoi(match[1])
			files = append(files, runFile{number, f.path("runs", entry.Name())})
		}
	}
	slices.SortFunc(files, func(a, b runFile) int { return cmp.Compare(a.number, b.number) })
	return m, files, nil
}

// Series stores the runs of one experiment.
type Series struct {
	folder     *Folder
	done, next int
	// last is the path of the run that was added last.
	last string
}

// Begin starts an experiment of that many runs, after those already stored. With
// resume it continues the last one instead, which must have the same id: any
// text that changes when the excitation does. The folder should be locked.
func (f *Folder) Begin(id string, runs int, resume bool) (*Series, error) {
	m, files, err := f.contents()
	if err != nil {
		return nil, err
	}
	s := &Series{folder: f, next: 1}
	if len(files) > 0 {
		s.next = files[len(files)-1].number + 1
	}
	// An experiment that stored no run leaves nothing to keep: resuming it is
	// starting it again, unless it only interrupted an unfinished one like it.
	listed := len(m.Experiments)
	m.Experiments = slices.DeleteFunc(m.Experiments, func(e experiment) bool { return e.FirstRun >= s.next })

	if n := len(m.Experiments); resume && n > 0 {
		last := m.Experiments[n-1]
		done := len(files) - slices.IndexFunc(files, func(r runFile) bool { return r.number >= last.FirstRun })
		same := last.ID == id && last.covers(f.layout())
		if same && (n == listed || done < last.Planned) {
			s.done = done
			return s, nil
		}
		if n == listed {
			return nil, fmt.Errorf("%s: cannot resume: the rig file describes another experiment than the one begun on %s; undo the change, or leave out --resume to add new runs",
				f.rig.DataDir, last.Started.Local().Format("2006-01-02 at 15:04"))
		}
	}
	m.Experiments = append(m.Experiments, experiment{id, f.device(), time.Now().Truncate(time.Second), s.next, runs, f.layout()})
	if err := manifestFormat.write(f.path("manifest.json"), m); err != nil {
		return nil, err
	}
	return s, nil
}

// Done returns the number of the experiment's runs that are stored.
func (s *Series) Done() int { return s.done }

// Add stores a finished run under the next free number.
func (s *Series) Add(run control.Run) (path string, err error) {
	text, err := encodeRun(run, s.folder.rig)
	if err != nil {
		return "", err
	}
	for ; ; s.next++ {
		path = s.folder.path("runs", fmt.Sprintf("run-%03d.csv", s.next))
		if _, err := os.Lstat(path); err != nil {
			break
		}
	}
	if err := durable.WriteFile(path, text); err != nil {
		return "", err
	}
	s.done, s.last = s.done+1, path
	return path, nil
}

// Amend replaces the run that was added last, as by more of it.
func (s *Series) Amend(run control.Run) error {
	if s.last == "" {
		return errors.New("no run has been added that could be amended")
	}
	text, err := encodeRun(run, s.folder.rig)
	if err != nil {
		return err
	}
	return durable.WriteFile(s.last, text)
}

// covers reports whether data of this layout has all of a rig's channels, at its period.
func (l layout) covers(rig layout) bool {
	has := func(stored, wanted []channel) bool {
		return !slices.ContainsFunc(wanted, func(c channel) bool { return !slices.Contains(names(stored), c.Name) })
	}
	return l.Period == rig.Period && has(l.Inputs, rig.Inputs) && has(l.Outputs, rig.Outputs)
}

// owner returns the experiment that a run belongs to. Without one, the run is
// taken to fit the rig.
func (f *Folder) owner(m *manifest, file runFile) experiment {
	owner := experiment{layout: f.layout()}
	for _, e := range m.Experiments {
		if e.FirstRun <= file.number {
			owner = e
		}
	}
	return owner
}

// choose leaves out the runs that do not fit the rig, and points out a mix of devices.
func (f *Folder) choose(m *manifest, files []runFile) (chosen []runFile, remarks Remarks) {
	var devices []string
	for _, file := range files {
		owner := f.owner(m, file)
		if !owner.covers(f.layout()) {
			continue
		}
		chosen = append(chosen, file)
		if owner.Device != "" && !slices.Contains(devices, owner.Device) {
			devices = append(devices, owner.Device)
		}
	}
	if len(chosen) == 0 {
		return files, remarks
	}
	if left := len(files) - len(chosen); left > 0 {
		remarks.notef("%s: left out %s taken at another period or with other channels", f.path("runs"), spell.Count(left, "run"))
	}
	if len(devices) > 1 {
		remarks.notef("%s: mixes runs from %s; if these are not one plant, delete the runs that do not belong",
			f.path("runs"), strings.Join(devices, " and "))
	}
	return chosen, remarks
}

// checkUnits compares the units of each experiment with the rig's, at its first run.
func (f *Folder) checkUnits(m *manifest, files []runFile) (remarks Remarks) {
	checked := 0
	for _, file := range files {
		owner := f.owner(m, file)
		if owner.FirstRun == checked {
			continue
		}
		checked = owner.FirstRun
		for _, stored := range slices.Concat(owner.Inputs, owner.Outputs) {
			for _, c := range f.rig.Channels() {
				if c.Name == stored.Name {
					remarks.checkUnit(file.path, c, stored.Unit)
				}
			}
		}
	}
	return remarks
}

// ErrNoRuns is the error of a folder in which no run is stored.
var ErrNoRuns = errors.New("holds no runs")

// Runs is [Folder.ImportRuns] with the notices and the warnings as one list of lines.
func (f *Folder) Runs() (runs []control.Run, notices []string, err error) {
	runs, remarks, err := f.ImportRuns()
	return runs, remarks.lines(), err
}

// ImportRuns reads the stored runs. Those taken at another period or with other
// inputs or outputs are left out with a notice, unless there are no others: then
// they are read like any table.
func (f *Folder) ImportRuns() (runs []control.Run, remarks Remarks, err error) {
	m, files, err := f.contents()
	if err != nil {
		return nil, Remarks{}, err
	}
	if len(files) == 0 {
		return nil, Remarks{}, fmt.Errorf("%s: %w; run bridge tune or collect first, or name the files to build from", f.path("runs"), ErrNoRuns)
	}
	files, remarks = f.choose(m, files)
	remarks.add(f.checkUnits(m, files))
	for _, file := range files {
		t, err := table.Open(file.path, byName(f.rig))
		if errors.Is(err, table.ErrNoColumn) {
			return nil, Remarks{}, fmt.Errorf("%s: lacks some of the rig's channels %q; restore their names in the rig file, or run collect again", file.path, runHeader(f.rig)[1:])
		} else if err != nil {
			return nil, Remarks{}, err
		}
		t.AssumeSeconds()
		run, more, err := readRun(t, file.path, f.rig)
		if err != nil {
			return nil, Remarks{}, err
		}
		runs = append(runs, run)
		remarks.add(more)
	}
	return runs, remarks, nil
}
