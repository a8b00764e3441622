package build

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/internal/testing/testenv"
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

func TestMain(m *testing.M) { testenv.Main(m) }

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

// writeWide writes four runs of 1,500 samples with one excitation. Every input acts on
// every output, through a lag of its own and then one of the output's.
func writeWide(b *testing.B, inputs, outputs []string) (files []string) {
	b.Helper()
	n, folder, random := len(inputs), b.TempDir(), rand.New(rand.NewPCG(3, 0))
	type path struct{ gain, rate, state float64 }
	paths, rates := make([]path, n*n), make([]float64, n)
	for at := range paths {
		if paths[at] = (path{gain: 0.4 * random.NormFloat64() / math.Sqrt(float64(n)), rate: 0.06 + 0.16*random.Float64()}); at/n == at%n {
			paths[at].gain, rates[at/n] = paths[at].gain+1, 0.3+0.3*random.Float64()
		}
	}
	for run := range 4 {
		excitation, u, y := rand.New(rand.NewPCG(4, 0)), make([]float64, n), make([]float64, n)
		text, now := []byte("time,"+strings.Join(slices.Concat(inputs, outputs), ",")), slices.Clone(paths)
		for k := range 1500 {
			text = fmt.Appendf(text, "\n%d", k)
			for j := range u {
				if k%3 == 0 {
					u[j] = float64(20*excitation.IntN(2) - 10)
				}
				text = fmt.Appendf(text, ",%g", u[j])
			}
			for i := range y {
				text = fmt.Appendf(text, ",%.3f", y[i]+0.1*random.NormFloat64())
				y[i] -= rates[i] * y[i]
				for j := range u {
					p := &now[i*n+j]
					y[i], p.state = y[i]+rates[i]*p.state, p.state+p.rate*(p.gain*u[j]-p.state)
				}
			}
		}
		files = append(files, filepath.Join(folder, fmt.Sprint(run, ".csv")))
		if err := os.WriteFile(files[run], text, 0o600); err != nil {
			b.Fatal(err)
		}
	}
	return files
}

// BenchmarkWide runs the whole command on square plants, with a horizon of 30. If
// PEER_BRIDGE is the path of another version's bridge, that builds from the same
// files in turn, up to 8 × 8, and the ratio of the times is reported.
func BenchmarkWide(b *testing.B) {
	for _, n := range []int{2, 4, 8, 16} {
		b.Run(fmt.Sprint(n, "x", n), func(b *testing.B) {
			var inputs, outputs []string
			for i := range n {
				inputs, outputs = append(inputs, fmt.Sprint("u", i)), append(outputs, fmt.Sprint("y", i))
			}
			files, rig := writeWide(b, inputs, outputs), filepath.Join(b.TempDir(), "rig.toml")
			if err := os.WriteFile(rig, []byte(rigText("1s", inputs, outputs, "horizon = 30")), 0o600); err != nil {
				b.Fatal(err)
			}
			build := func(bridge string) float64 {
				_ = os.RemoveAll(filepath.Join(filepath.Dir(rig), "data")) // Neither has a model to compare with.
				start := time.Now()
				if out, err := exec.CommandContext(b.Context(), bridge, append([]string{"build", "-c", rig}, files...)...).CombinedOutput(); err != nil {
					b.Fatalf("%v\n%s", err, out)
				}
				return time.Since(start).Seconds()
			}
			bridge := testenv.Binary(b, "bridge")
			for b.Loop() {
				took := build(bridge)
				b.ReportMetric(took, "s/build")
				if peer := os.Getenv("PEER_BRIDGE"); peer != "" && n <= 8 {
					theirs := build(peer)
					b.ReportMetric(theirs, "s/peer")
					b.ReportMetric(took/theirs, "ratio")
				}
			}
		})
	}
}
