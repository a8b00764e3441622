package table

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

func TestLabVIEWSegments(t *testing.T) {
	_, segment, _ := strings.Cut(labVIEW, "***End_of_Header***\t\n")
	body := commas(lines("%s\t%v\t%v\n"))
	for _, at := range []string{"\n10\t", "\n20\t", "\n30\t"} {
		body = strings.Replace(body, at, "\n"+segment+at[1:], 1)
	}
	expect(t, labVIEW+body, byName, clean())
}

func TestLabVIEWStatesItsStep(t *testing.T) {
	text := labVIEW + commas(lines("%.0s\t%v\t%v\n"))
	expect(t, text, byName, clean())
	_, err := grid(strings.Replace(text, "Delta_X\t1,0", "Delta_X\t5,0", 1), byName, time.Second)
	if !strings.Contains(fmt.Sprint(err), "5s apart") {
		t.Errorf("a slow log gives %v", err)
	}
}

func TestAHistoriansStateIsAGap(t *testing.T) {
	want := clean()
	body := strings.Replace(lines(plain), fmt.Sprintf("\n9,%v,", want[0][9]), "\n9,I/O Timeout,", 1)
	want[0][9] = math.NaN()
	expect(t, header+body, byName, want)
}
