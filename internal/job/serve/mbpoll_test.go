package serve

import (
	"fmt"
	"math/bits"
	"net"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/internal/testing/testenv"
	"deepcbridge/io"
)

var polled = regexp.MustCompile(`(?m)^\[\d+\]:\s+(\S+)`)

// mbpoll makes one request, with addresses from 0, and returns what was read.
func mbpoll(t *testing.T, d config.Device, flags string, values ...string) string {
	t.Helper()
	link := []string{"-m", "rtu", "-b", "19200", "-P", "none", d.Address}
	if host, port, err := net.SplitHostPort(d.Address); err == nil {
		link = []string{"-m", "tcp", "-p", port, host}
	}
	args := slices.Concat([]string{"-1", "-0", "-o", "10"}, strings.Fields(flags), link, []string{"--"}, values)
	out, err := exec.CommandContext(t.Context(), testenv.Program(t, "mbpoll"), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("mbpoll %v: %v\n%s", args, err, out)
	}
	var read []string
	for _, m := range polled.FindAllSubmatch(out, -1) {
		read = append(read, string(m[1]))
	}
	return strings.Join(read, " ")
}

func TestAgainstMbpoll(t *testing.T) {
	// mbpoll knows the two orders of words. For swapped bytes it gets raw words:
	// -50.125 is C2488000, and 1234.5 is 449A5000.
	swap := func(words ...uint16) (texts []string) {
		for _, w := range words {
			texts = append(texts, fmt.Sprintf("0x%04X", bits.ReverseBytes16(w)))
		}
		return texts
	}
	for _, c := range []struct {
		order         config.Order
		format        string
		write, output []string
	}{
		{config.ABCD, "float -B", []string{"-50.125"}, []string{"1234.5"}},
		{config.CDAB, "float", []string{"-50.125"}, []string{"1234.5"}},
		{config.BADC, "hex", swap(0xC248, 0x8000), swap(0x449A, 0x5000)},
		{config.DCBA, "hex", swap(0x8000, 0xC248), swap(0x5000, 0x449A)},
	} {
		for _, link := range []string{"tcp", "rtu"} {
			t.Run(link+"/"+string(c.order), func(t *testing.T) {
				t.Parallel()
				rig := linktest.Rig(t, `
					period = "1s"
					input = [{ name = "u", safe = 0, address = 0, order = %q }]
					output = [{ name = "y", address = 100, order = %[1]q, setpoint = { address = 10, order = %[1]q } }]
					safety = { enable = { address = 20 } }
					[device]
					unit_id = 7
					timeout = "1m"
					model = { a = [[0]], b = [[1]], c = [[1]], offset = [1284.625] }
					sensor_noise = 0
					process_noise = 0
					%s`, c.order, strings.Replace(links[link], "PORT", filepath.Join(t.TempDir(), "port"), 1))
				start(t, rig, Options{Lockstep: true})
				mbpoll(t, rig.Device, "-a 7 -r 0 -t 4:"+c.format, c.write...)
				got := mbpoll(t, rig.Device, "-a 7 -r 100 -c "+strconv.Itoa(len(c.output))+" -t 3:"+c.format)
				if want := strings.Join(c.output, " "); got != want {
					t.Errorf("y = u + 1284.625 reads %s, want %s", got, want)
				}

				// Another client sets the setpoint and takes control away.
				mbpoll(t, rig.Device, "-a 7 -r 10 -t 4:"+c.format, c.write...)
				mbpoll(t, rig.Device, "-a 7 -r 20 -t 4", "0")
				reading := io.NewReading(1)
				if err := client(t, rig).Read(t.Context(), reading); err != nil || fmt.Sprint(reading.Outputs, reading.Setpoints, reading.Enable) != "[1234.5] [-50.125] 0" {
					t.Errorf("our client reads %v, %v", *reading, err)
				}
			})
		}
	}
}
