package tune

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"math"
	"time"
	"context"
)

func siso(dev, tr, in, out string) string {
	if !strings.Contains(dev, "sensor_noise") { dev += ";sensor_noise=0.01" }
	if !strings.Contains(dev, "rest_inputs") { dev += ";rest_inputs=50" }
	if !strings.Contains(in, "center") { in += ";center=50;amplitude=20" }
	return strings.ReplaceAll("period='1s';[device];seed=@;rest_outputs=50;"+dev+";[[device.transfer]];"+tr+";[[input]];name='u';min=0;max=100;"+in+";[[output]];name='y';setpoint=50;"+out, ";", "\n")
}
func named(plant, period string, n int, dev, in, out string) string {
	s := "period='"+period+"';[device];seed=@;plant='"+plant+"';"+dev
	for i := range n { s += fmt.Sprintf(";[[input]];name='u%d';%s", i, in) }
	for i := range n { s += fmt.Sprintf(";[[output]];name='y%d';%s", i, out) }
	return strings.ReplaceAll(s, ";", "\n")
}
const lim = "min=40;max=60;trip_min=35;trip_max=65"
var cases = [][2]string{
 {"hi3", siso("", "gain=3;lags=['20s','5s'];delay='4s'", "", lim)},
 {"hi1.5 delay", siso("", "gain=1.5;lags=['2s'];delay='10s'", "", lim)},
 {"hi5 delay", siso("", "gain=-5;lags=['2s'];delay='10s'", "", lim)},
 {"hi3 delay40", siso("", "gain=3;lags=['10s'];delay='40s'", "", lim)},
 {"hi1 delay150", siso("", "gain=1;lags=['30s'];delay='150s'", "", lim)},
 {"hi20 lag", siso("", "gain=20;lags=['100s','10s'];delay='3s'", "", lim)},
 {"hi3 n6", siso("", "gain=3;lags=['10s','10s','10s','10s','10s','10s']", "", lim)},
 {"hi2 osc", siso("", "gain=2;den=[25,1,1];delay='1s'", "", lim)},
 {"hi2 inv", siso("", "gain=2;leads=['-15s'];lags=['10s','10s','5s']", "", lim)},
 {"hi3 move", siso("", "gain=3;lags=['20s','5s'];delay='4s'", "max_move=1", lim)},
 {"hi3 noisy", siso("sensor_noise=0.25", "gain=3;lags=['20s','5s'];delay='4s'", "", lim)},
 {"hi3 clean", siso("sensor_noise=0", "gain=3;lags=['20s','5s'];delay='4s'", "", lim)},
 {"hi3 offcentre", siso("", "gain=3;lags=['20s','5s'];delay='4s'", "center=58;amplitude=20", lim)},
 {"hi3 relay", siso("", "gain=1;lags=['100s','20s'];delay='4s'", "min_on='4s';min_off='4s'", lim)},
 {"hi3 deadzone", siso("dead_zone=6", "gain=3;lags=['20s','5s'];delay='4s'", "", lim)},
 {"int", siso("", "gain=0.02;integrator=true;lags=['5s'];delay='3s'", "", lim)},
 {"int off", siso("rest_inputs=42", "gain=0.02;integrator=true;lags=['5s'];delay='3s'", "", lim)},
 {"int load", siso("load=8", "gain=0.02;integrator=true;lags=['5s'];delay='3s'", "", lim)},
 {"int load neg", siso("load=-10", "gain=-0.01;integrator=true;lags=['5s'];delay='8s'", "", lim)},
 {"int load fast", siso("load=5", "gain=0.1;integrator=true;lags=['1s'];delay='1s'", "", lim)},
 {"int load slow", siso("load=5", "gain=0.001;integrator=true;delay='2s'", "", lim)},
 {"int load free", siso("load=8", "gain=0.02;integrator=true;lags=['5s'];delay='3s'", "", "")},
 {"int far", siso("rest_inputs=20", "gain=0.02;integrator=true;lags=['5s'];delay='3s'", "center=35;amplitude=20", lim)},
 {"ok osc", siso("", "den=[25,0.5,1];delay='1s'", "", "")},
 {"ok quant", siso("resolution=0.5;sensor_noise=0", "lags=['20s','5s'];delay='4s'", "", "")},
 {"ok quant2", siso("resolution=1", "lags=['20s','5s'];delay='4s'", "", "")},
 {"ok quant fast", siso("resolution=0.01;sensor_noise=0", "lags=['0.2s'];delay='12s'", "", "")},
 {"ok clean delay", siso("sensor_noise=0", "lags=['0.1s'];delay='12s'", "", "")},
 {"ok noisy", siso("sensor_noise=16", "lags=['20s','5s'];delay='4s'", "", "")},
 {"ok noisier", siso("sensor_noise=400", "lags=['20s','5s'];delay='4s'", "", "")},
 {"ok slow", siso("", "lags=['2000s','100s'];delay='20s'", "", "")},
 {"ok delay200", siso("", "lags=['20s'];delay='195s'", "", "")},
 {"ok twolag", siso("", "lags=['5s','300s'];leads=['150s'];delay='2s'", "", "")},
 {"ok tclab", named("tclab", "10s", 2, "", "", "max=75;trip_max=90")},
 {"ok tclab tight", named("tclab", "2s", 2, "", "", "max=45;trip_max=50")},
 {"ok tclab min", named("tclab", "10s", 2, "", "", "min=40;max=60")},
 {"ok tanks", named("four-tanks", "5s", 2, "", "", "max=16;trip_max=20")},
 {"ok nmp", named("four-tanks-nmp", "10s", 2, "", "", "")},
 {"ok motor", named("motor", "20ms", 1, "", "", "")},
 {"ok servo", named("servo", "20ms", 1, "", "", "")},
 {"ok deadtime", named("dead-time", "2s", 1, "", "", "max=65;trip_max=80")},
 {"ok paper", named("paper", "1s", 1, "", "", "")},
 {"ok valve lim", named("valve", "1s", 1, "", "", "min=10;max=40;trip_max=45")},
 {"ok ph lim", named("ph", "5s", 1, "", "", "min=6.3;max=9;trip_max=9.5")},
 {"ok ball pid", named("ball-beam", "50ms", 1, "", "pid={setpoint=0,kp=0.4,kd=0.25}", "trip_min=-45;trip_max=45")},
 {"ok unst pid", siso("", "gain=-1;lags=['-20s'];delay='1s'", "pid={setpoint=50,kp=5,ki=0.1}", "")},
 {"bad ball", named("ball-beam", "50ms", 1, "", "", "trip_min=-45;trip_max=45")},
 {"bad ball free", named("ball-beam", "50ms", 1, "", "", "")},
 {"bad unst", siso("", "gain=-1;lags=['-20s'];delay='1s'", "", "")},
 {"bad unst lim", siso("", "gain=-1;lags=['-20s'];delay='1s'", "", lim)},
 {"bad unst fast", siso("", "gain=-1;lags=['-4s'];delay='1s'", "", "trip_min=0;trip_max=100")},
 {"bad dead", siso("", "gain=1e-9;lags=['20s']", "", "")},
 {"bad buried", siso("sensor_noise=1", "gain=0.01;lags=['20s']", "", "")},
 {"bad buried2", siso("sensor_noise=1", "gain=0.025;lags=['20s']", "", "")},
 {"bad stuck", siso("sensor_noise=0;resolution=1000", "lags=['20s']", "", "")},
 {"bad period", siso("", "lags=['0.1s']", "", "")},
 {"bad int reach", siso("load=25", "gain=0.002;integrator=true;delay='2s'", "", "min=40;max=60")},
 {"bad int free", siso("load=25", "gain=0.002;integrator=true;delay='2s'", "", "")},
 {"bad reach", siso("", "lags=['20s']", "", "min=75;max=90")},
}

func TestHard(t *testing.T) {
	re := regexp.MustCompile(os.Getenv("P"))
	seeds, _ := strconv.Atoi(os.Getenv("SEEDS"))
	for _, c := range cases {
		if !re.MatchString(c[0]) { continue }
		for seed := range max(seeds, 1) {
		start := time.Now()
		text := strings.ReplaceAll(c[1], "@", fmt.Sprint(seed+1)) + fmt.Sprintf("\n[collect]\nseed=%d\n", seed+1)
		j, err := zzFly(t, text)
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, y := range j.tuner.pilot.Readings(0) { lo, hi = min(lo, y), max(hi, y) }
		fmt.Printf("%-15s N=%5d y=%.1f..%.1f ", c[0], j.tuner.pilot.Samples(), lo, hi)
		if s := j.tuner.pilot.Survey(); s != nil && (seed == 0 || err != nil) {
			fmt.Printf("rise=%3d beat=%v doubt=%.3f misfit=%.3f int=%v ref=%d %dms ", s.Rise, s.Beats, s.Doubt, s.Misfit(), s.Integrates(), j.tuner.plan.refinements, time.Since(start).Milliseconds())
		}
		if err != nil { e := strings.ReplaceAll(err.Error(), "\n", " / "); fmt.Print("ERR ", e[:min(len(e), 190)]) }
		if d := os.Getenv("KEEP"); d != "" && len(j.summary.Experiment.Files) > 0 { b, _ := os.ReadFile(j.summary.Experiment.Files[0]); os.WriteFile(fmt.Sprint(d, "/", strings.ReplaceAll(c[0]," ","_"), seed, ".csv"), b, 0o666) }
		if os.Getenv("B") != "" && err == nil {
			if err := j.build(context.Background()); err != nil { fmt.Print(" BUILD ", err) } else { 
				fmt.Print(regexp.MustCompile(`Sensitivity peak.*`).FindString(j.summary.String())); for _, w := range j.summary.Codes { fmt.Print(" ", w.Code) } }
		}
		fmt.Println()
		}
	}
}
