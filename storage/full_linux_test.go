package storage

import (
	"bytes"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"
)

// withFullDisk runs f while no file can grow beyond a size.
func withFullDisk(size uint64, f func()) {
	var limit syscall.Rlimit
	must(0, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must(0, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: size, Max: limit.Max}))
	defer func() { must(0, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)) }()
	f()
}

func TestFullDiskCorruptsNothing(t *testing.T) {
	// The limit holds for a whole process, and go test has this one write a file of its own.
	if os.Getenv("FULL_DISK_CHILD") == "" {
		child := exec.CommandContext(t.Context(), must(os.Executable()), "-test.v", "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "FULL_DISK_CHILD=1")
		if out, err := child.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS")) {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	f, model := Open(smallRig(t.TempDir())), smallModel()
	s, w := must(f.Begin("a", 2, false)), must(f.CreateLog(time.Time{}))
	must(s.Add(ramp(1, 100)))
	must(f.SaveModel(model, nil))
	must(0, w.Append(logRow(0)))
	must(0, w.Flush())

	var errs [3]error
	withFullDisk(uint64(w.size)+10, func() {
		_, errs[0] = s.Add(ramp(2, 100))
		_, errs[1] = f.SaveModel(model, nil)
		must(0, w.Append(logRow(1)))
		errs[2] = w.Flush()
	})
	for _, err := range errs {
		wantError(t, err, f.rig.DataDir, "file too large")
	}

	must(f.LoadModel())
	if entries := must(os.ReadDir(f.path("runs"))); len(entries) != 1 || s.Done() != 1 || len(firsts(t, f)) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
	must(0, w.Append(logRow(2)))
	must(0, w.Close())
	if log := must(ReadLog(w.Path())); len(log.Rows) != 2 || !sameRow(log.Rows[1], *logRow(2)) {
		t.Errorf("the log holds %v", log.Rows)
	}
}
