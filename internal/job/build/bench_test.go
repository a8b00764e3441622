package build

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/metrics"
	"testing"
	"time"
)

// writeRun writes one of a noisy 2×2 plant.
func writeRun(w io.Writer, samples int, excitation, noise *rand.Rand) {
	fmt.Fprintln(w, "time,u1,u2,y1,y2")
	var x [4]float64
	for k := range samples {
		u1, u2 := excitation.NormFloat64(), excitation.NormFloat64()
		fmt.Fprintf(w, "%d,%.4f,%.4f,%.4f,%.4f\n", k, u1, u2, x[0]+0.05*noise.NormFloat64(), x[1]+0.05*noise.NormFloat64())
		x = [4]float64{0.9*x[0] + 0.1*x[2], 0.85*x[1] + 0.1*x[3], 0.7*x[2] + u1 + 0.3*u2, 0.8*x[3] + 0.2*u1 + u2}
	}
}

// writeRuns writes 40 runs, with one excitation or each with its own.
func writeRuns(b *testing.B, samples int, repeated bool) (files []string) {
	b.Helper()
	folder, noise := b.TempDir(), rand.New(rand.NewPCG(1, 0))
	for run := range uint64(40) {
		excitation := rand.New(rand.NewPCG(2, run))
		if repeated {
			excitation = rand.New(rand.NewPCG(2, 0))
		}
		var text bytes.Buffer
		writeRun(&text, samples, excitation, noise)
		files = append(files, filepath.Join(folder, fmt.Sprint(run, ".csv")))
		if err := os.WriteFile(files[run], text.Bytes(), 0o600); err != nil {
			b.Fatal(err)
		}
	}
	return files
}

// BenchmarkBuild runs the whole command, files and page included, on 1,000 and
// on 10,000 samples a run.
func BenchmarkBuild(b *testing.B) {
	for _, repeated := range []bool{true, false} {
		b.Run(fmt.Sprint("repeated=", repeated), func(b *testing.B) {
			rig := newRig(b, "1s", []string{"u1", "u2"}, []string{"y1", "y2"}, "")
			jobs := []Job{{Files: writeRuns(b, 1000, repeated)}, {Files: writeRuns(b, 10000, repeated)}}
			var took [2]time.Duration
			for b.Loop() {
				for i, job := range jobs {
					start := time.Now()
					if _, err := Run(b.Context(), rig, job, io.Discard); err != nil {
						b.Fatal(err)
					}
					took[i] = time.Since(start)
				}
			}
			b.ReportMetric(took[0].Seconds(), "s/build")
			b.ReportMetric(float64(took[1])/float64(took[0]), "ratio-10x")
			reportMemory(b)
		})
	}
}

// BenchmarkMillionRows builds from one long log. Run it alone, since its memory is that of the whole process.
func BenchmarkMillionRows(b *testing.B) {
	path := filepath.Join(b.TempDir(), "log.csv")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	text := bufio.NewWriter(file)
	writeRun(text, 1_000_000, rand.New(rand.NewPCG(2, 0)), rand.New(rand.NewPCG(1, 0)))
	if err := errors.Join(text.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	rig := newRig(b, "1s", []string{"u1", "u2"}, []string{"y1", "y2"}, "")
	for b.Loop() {
		if _, err := Run(b.Context(), rig, Job{Files: []string{path}}, io.Discard); err != nil {
			b.Fatal(err)
		}
	}
	reportMemory(b)
}

// reportMemory gives all that the process has ever taken from the system, so it errs on the high side.
func reportMemory(b *testing.B) {
	b.Helper()
	memory := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
	metrics.Read(memory)
	b.ReportMetric(float64(memory[0].Value.Uint64())/1e6, "MB")
}
