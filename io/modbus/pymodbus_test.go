package modbus

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/testing/linktest"
)

func TestAgainstPymodbus(t *testing.T) {
	types := []config.Type{config.Int16, config.Uint16, config.Int32, config.Uint32, config.Float32, config.Float64}
	values := []float64{-1234, 54321, -123456789, 3123456789, -50.125, math.Pi}
	for _, link := range []config.Link{config.LinkTCP, config.LinkRTU, config.LinkRTUOverTCP, config.LinkASCII} {
		t.Run(string(link), func(t *testing.T) {
			url := linktest.Pymodbus(t, link)
			for i, order := range []config.Order{config.ABCD, config.CDAB, config.BADC, config.DCBA} {
				t.Run(string(order), func(t *testing.T) {
					rest, address := fmt.Sprintf("timeout = '1m'\nunit_id = %d\n", i+1), 0
					for _, typ := range types {
						keys := fmt.Sprintf("type = %q\norder = %q", typ, order)
						rest += channel("input", "u "+string(typ), address, keys) + channel("output", "y "+string(typ), address, keys)
						address += typ.Words()
					}
					d := connect(t, url, rest)
					wantReading(t, d, fmt.Sprint(values))
					if err := d.Write(t.Context(), values); err != nil {
						t.Fatal(err)
					}
					for k, in := range d.rig.Inputs {
						ours, err := d.ReadWords(t.Context(), in.Register)
						theirs, _ := d.ReadWords(t.Context(), d.rig.Outputs[k].Register)
						if err != nil || !slices.Equal(ours, theirs) {
							t.Errorf("%s: we wrote %04X (%v) where pymodbus has %04X", types[k], ours, err, theirs)
						}
					}
				})
			}
			t.Run("function 5", func(t *testing.T) { switchCoils(t, url, "unit_id = 1\nwrite_function = 5\n") })
			t.Run("function 15", func(t *testing.T) { switchCoils(t, url, "unit_id = 2\nwrite_function = 15\n") })
			t.Run("function 6 and an exception", func(t *testing.T) {
				d := connect(t, url, "timeout = '1m'\nwrite_function = 6\n"+channel("input", "u", 200, `type = "int16"`)+channel("output", "y", 100))
				u := []float64{-7}
				if err := d.Write(t.Context(), u); err != nil {
					t.Fatal(err)
				}
				if err := d.ReadInputs(t.Context(), u); err != nil || u[0] != -7 {
					t.Errorf("read back %v, %v", u, err)
				}
				_, err := read(t, d)
				linktest.WantError(t, err, "exception 2 (illegal address)")
			})
		})
	}
}

// switchCoils works more coils than fill a byte, and sees them as discrete inputs too.
func switchCoils(t *testing.T, url, keys string) {
	t.Helper()
	rest := "timeout = '1m'\n" + keys
	for address := 2; address < 13; address++ {
		rest += channel("input", fmt.Sprint("u", address), address, `table = "coil"`, "max = 1") +
			channel("output", fmt.Sprint("y", address), address, `table = "discrete"`)
	}
	d := connect(t, url, rest)
	wantReading(t, d, "[0 1 0 0 1 0 0 1 0 0 1]")
	u, back := []float64{1, 0, 1, 1, 1, 0, 0, 0, 1, 1, 0}, make([]float64, 11)
	if err := errors.Join(d.Write(t.Context(), u), d.ReadInputs(t.Context(), back), d.Stop(t.Context())); err != nil || !slices.Equal(back, u) {
		t.Errorf("read back %v, %v", back, err)
	}
	wantReading(t, d, fmt.Sprint(u))
}
