package config

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

func TestNoUnitIsGarbledInSilence(t *testing.T) {
	const rig = "period = \"1s\"\ninput = [{name = \"heater\"}]\noutput = [{name = \"bath\", unit = \"℃\"}]\n"
	for page, known := range map[encoding.Encoding]bool{
		simplifiedchinese.GBK: true, japanese.ShiftJIS: true, korean.EUCKR: true, traditionalchinese.Big5: false,
	} {
		text, err := page.NewEncoder().String(rig)
		if err != nil {
			t.Fatal(err)
		}
		got := parse(t, text, 0)
		if unit := got.Outputs[0].Unit; known && unit != "℃" {
			t.Errorf("%v: the unit is %q", page, unit)
		}
		if all := strings.Join(got.Warnings, "\n"); !strings.Contains(all, ":3: ") || !strings.Contains(all, "save it as UTF-8") {
			t.Errorf("%v: the warnings are %q", page, all)
		}
	}
}
