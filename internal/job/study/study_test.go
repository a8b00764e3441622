package study

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestDescendFollowsASlantedValleyPastAWall(t *testing.T) {
	best, _ := descend([]float64{1, 1}, func(p []float64) float64 {
		x, y := math.Log10(p[0])-3, math.Log10(p[1])+2
		if x > 0.5 {
			return math.Inf(1)
		}
		return 1 + x*x + y*y + x*y
	})
	if math.Abs(math.Log10(best[0])-3) > 0.05 || math.Abs(math.Log10(best[1])+2) > 0.05 {
		t.Errorf("found %v, want [1000 0.01]", best)
	}
}

func TestPairingRemovesSharedNoise(t *testing.T) {
	if got := compare([]float64{2, 20, 200}, []float64{1, 10, 100}); got != (Score{Cost: 74, Ratio: 2}) {
		t.Errorf("proportional costs score %+v", got)
	}
	if got := compare([]float64{9, 11}, []float64{10, 10}); math.Abs(got.Error-0.1) > 1e-12 {
		t.Errorf("the standard error is %v, want 0.1", got.Error)
	}
}

// The paper searched exhaustively, and our shortcut must not handicap its method.
func TestSearchMatchesAGrid(t *testing.T) {
	s := paperScenario(0.1, 2)
	models := must(s.models(t.Context(), 3))
	found := must(must(s.baseline(t.Context(), 3)).searchRidge(t.Context(), models, methodAveraged, methodBoth))
	for i, ratios := range [][][]float64{{nil}, {{0.1}, {1}, {10}}} {
		lowest := math.Inf(1)
		for _, ratio := range ratios {
			for lambdaY := 0.01; lambdaY < 2e6; lambdaY *= 10 {
				for lambdaG := 0.01; lambdaG < 2e3; lambdaG *= math.Sqrt(10) {
					costs := must(s.costs(t.Context(), s.ridge(models, lambdaY, lambdaG, ratio), len(models)))
					lowest = min(lowest, stat.Mean(costs, nil))
				}
			}
		}
		if found[i].Cost > 1.005*lowest {
			t.Errorf("%s: the search found %v, the grid %v", found[i].Method, found[i].Cost, lowest)
		}
	}
}

// The two share no code. Without limits, and with the plan applied as it is, they
// differ only in the filter's Jacobian, which first matters in the second step.
func TestThePapersOwnFormSolvesTheSameProblem(t *testing.T) {
	const lambdaY, lambdaG, ratio = 30, 5, 0.2
	s := paperScenario(0.1, 2)
	var ours, published trace
	must(s.play(s.ridge(must(s.models(t.Context(), 1)), lambdaY, lambdaG, []float64{ratio}), 0, &ours))
	must(s.play(s.asPublished(must(s.hankels(t.Context(), 1)), lambdaY, lambdaG, ratio), 0, &published))
	if got, want := published.u[0][0], ours.u[0][0]; math.Abs(got-want) > 1e-4 {
		t.Errorf("the first input is %v, and ours is %v", got, want)
	}
	if gap := math.Abs(published.u[1][0] - ours.u[1][0]); gap < 1e-4 || gap > 0.5 {
		t.Errorf("the second inputs are %v and %v, which should differ a little", published.u[1], ours.u[1])
	}
}

func TestResultsDoNotDependOnTheCores(t *testing.T) {
	c := paperCases()[4]
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := must(c.measure(t.Context(), 8))
	runtime.GOMAXPROCS(4)
	if four := must(c.measure(t.Context(), 8)); !reflect.DeepEqual(one, four) {
		t.Errorf("one core gives %+v, four give %+v", one, four)
	}
}

func TestRunStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, part := range []Part{PartBatch, PartCoupled, PartNominal, partGoals, PartRigs, PartPaper} {
		if _, err := Run(ctx, Options{Parts: []Part{part}, Repetitions: 100}, io.Discard); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", part, err)
		}
	}
}

func TestEveryScoreIsReported(t *testing.T) {
	result := must(Run(t.Context(), Options{Parts: []Part{PartPaper}, Repetitions: 1}, io.Discard))
	result.Nominal = append(result.Nominal, must(paperCases()[0].measure(t.Context(), 1)))
	result.Rigs = append(result.Rigs, must(tclabScenario().compareRivals(t.Context(), 1)))
	if err := result.Save(t.TempDir()); err != nil {
		t.Fatal(err)
	}
	rows := must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(result.Files[0]))))).ReadAll())
	if scores := strings.Count(string(must(json.Marshal(result))), `"ratio"`); len(rows) != scores+1 {
		t.Errorf("the table has %d rows for %d scores", len(rows), scores)
	}
	if text, want := result.String(), result.Rigs[0].Entries[1].text(); !strings.Contains(text, want) {
		t.Errorf("the PI's ratio, %s, is not in\n%s", want, text)
	}
	for _, want := range []string{"goals", "rigs", sweepRunsQuiet, sweepRuns, sweepSensor, sweepProcess, sweepPast} {
		if !slices.ContainsFunc(rows, func(row []string) bool { return row[0] == want && row[2] == methodDefaults }) {
			t.Errorf("the table lacks our defaults in %s", want)
		}
	}
	if len(result.Files) != 1+3+len(result.Rigs) {
		t.Errorf("wrote %v", result.Files)
	}
	for _, path := range result.Files[1:] {
		if !strings.Contains(string(must(os.ReadFile(path))), methodMPC) {
			t.Errorf("%s does not show the baseline", path)
		}
	}
}
