package storage

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
)

func readProfile(t *testing.T, text string) ([]config.Step, error) {
	t.Helper()
	steps, _, err := ReadProfile(config.Profile{File: save(t, text), Column: config.Column{Header: "T1"}}, 30*time.Second)
	return steps, err
}

var profiles = []string{
	"time,T1\n0,50\n30,55.5\n60,-4\n",
	"time,T1\n0,50\n30,55.5\n60,-4",
	"time,T2,t1\n0,1,50\n30,2,55.5\n60,3,-4\n",
	"time,setpoint,note\n0,50,1\n30,55.5,2\n60,-4,3\n",
	"Zeit;Sollwert\n0;50\n30;55,5\n60;-4\n",
	"when,r\n0,50\n30,55.5\n60,-4\n",
	"0,50\n30,55.5\n60,-4\n",
	"0 50\n30 55,5\n60 -4\n",
	"0\t50\n30\t55,5\n60\t-4\n",
	"# A profile for run 3\n# time T1\n100 50\n130.2 55.5\n159.9 -4\n",
	"time (min),T1\n0,50\n0.5,55.5\n1,-4\n",
	"time,T1\nms,°C\n0,50\n30000,55.5\n60000,-4\n",
	"time,T1\n23:59:30,50\n00:00:00,55.5\n00:00:30,-4\n",
	"time,T1\n0s,50\n30s,55.5\n1m,-4\n",
	"time,T1\n0,50\n10,51\n20,52\n30,50\n30,55.5\n40,\n60,-4\n",
	"time,T1\n0,50\n10,51\n30.2,55.5\n60.2,-4\n",
	"time,T1\n0,50\n30,55.5\n35,0\n40,-4\n",
	"\"time,r\"\n\"0,50\"\n\"30,55.5\"\n\"60,-4\"\n",
	"\"T1\"\n\"50,0\"\n\"55,5\"\n\"-4,0\"\n",
	"time,T1\n0,50.0\n30,55.5\n60,-4.0\nEnd\n",
	"T1\n50\n55.5\n-4\n",
	"T1\n50,0\n55,5\n-4,0\n",
	"50\n55,5\n-4\n",
}

func TestProfiles(t *testing.T) {
	want := []config.Step{{At: 0, Value: 50}, {At: 30 * time.Second, Value: 55.5}, {At: time.Minute, Value: -4}}
	for _, text := range profiles {
		if got, err := readProfile(t, text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"time,T1\n0,50\n", "0,50\n", "time;r\n0;50\n"} {
		if got, err := readProfile(t, text); err != nil || !slices.Equal(got, want[:1]) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

// An editor leaves the last line without an end, and so does a file that was cut.
func TestShortLastSetpoint(t *testing.T) {
	text := "time,T1\n"
	for k := range 12 {
		text += fmt.Sprintf("%d,%d\n", 30*k, 50+k)
	}
	if steps, err := readProfile(t, text+"360,6"); err != nil || len(steps) != 12 {
		t.Errorf("the start of the value above: got %v, %v", steps, err)
	}
	_, err := readProfile(t, text+"360,0")
	wantError(t, err, "table.csv:14: ", "line end")
}

func TestAnotherColumnIsNamed(t *testing.T) {
	profile := config.Profile{File: save(t, "time,T1\n0,50\n30,55\n"), Column: config.Column{Header: "T2"}}
	if _, notices, err := ReadProfile(profile, time.Second); err != nil || len(notices) != 1 || !strings.Contains(notices[0], `from column "T1"`) {
		t.Errorf("got %q, %v", notices, err)
	}
}

func TestBadProfiles(t *testing.T) {
	for text, want := range map[string]string{
		"time,a,b\n0,1,2\n30,1,2\n":      `table.csv:1: no column "T1" among time, a, b`,
		"time,T1\n0,50\n60,55\n30,60\n":  "table.csv:4: the time goes back",
		"time,T1\n0,50\n1e15,55\n":       "table.csv:3: the time is more than a century",
		"time,T1\n0,\n30,NaN\n":          "has no numbers",
		"time,T1\n0,hot\n30,50\n60,40\n": `table.csv:2: column "T1" holds "hot"`,
		"time,T1\n0,50\n30,50\n60,4o":    `table.csv:4: column "T1" holds "4o"`,
		"time,T1\n0,50\n30,50\n6o,40\n":  `table.csv:4: column "time" holds "6o"`,
		"time,T1\n0,50,5\n30,55,5\n":     "table.csv:2: has 3 cells where 2 are expected",
	} {
		_, err := readProfile(t, text)
		wantError(t, err, want)
	}
}

func FuzzReadProfile(f *testing.F) {
	for _, text := range profiles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		steps, _ := readProfile(t, text)
		for i, step := range steps {
			if i == 0 && step.At != 0 || i > 0 && step.At <= steps[i-1].At || step.Value-step.Value != 0 {
				t.Fatalf("got the steps %v", steps)
			}
		}
	})
}
