package e2e

import (
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/drive/session"
	"deepcbridge/internal/ui/web"
)

// These tests stage what the page is to show, so that every value on it is known.

const stagedRig = `
period = "1s"
input = [{ name = "heater", unit = "%", min = 0, max = 100, safe = 3 }, { name = "fan", unit = "%", min = 0, max = 100, target = 20 }]
output = [{ name = "bath", unit = "°C", max = 45, trip_max = 90, setpoint = 40, band = 0.5 }]
disturbance = [{ name = "inlet", unit = "°C" }]
`

// The staged run reads 40 °C, but for a spike long ago.
const stagedCycles, spikeAt, spike = 60_000, 1000, 47

func stage(t *testing.T) (*config.Rig, *web.Server) {
	t.Helper()
	rig, err := config.Parse([]byte(stagedRig), "rig.toml", 0)
	if err != nil {
		t.Fatal(err)
	}
	server, err := web.Listen(":0", "")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return rig, server
}

func stagedCycle(rig *config.Rig, k int) *panel.Snapshot {
	s := panel.Blank(rig, panel.Automatic)
	s.Time, s.Steps = float64(k), k+1
	s.Inputs, s.Outputs, s.Disturbances = []float64{60, 20}, []float64{40}, []float64{12}
	s.Estimates[0], s.Setpoints[0] = 40, 40
	if k == spikeAt {
		s.Outputs[0], s.Event = spike, "overrun: 1 deadline skipped"
	}
	return s
}

// stageRun serves a long run, and returns its last cycle.
func stageRun(t *testing.T) (*web.Server, *panel.Panel, *panel.Snapshot) {
	t.Helper()
	rig, server := stage(t)
	p := server.Serve(rig, false)
	for k := range stagedCycles {
		for len(p.Snapshots()) > 100 { // None must be dropped.
			runtime.Gosched()
		}
		p.Publish(stagedCycle(rig, k))
	}
	s := stagedCycle(rig, stagedCycles)
	for k := range 40 {
		s.PlanInputs, s.PlanOutputs, s.PlanSpread = append(s.PlanInputs, 100, 20), append(s.PlanOutputs, 44), append(s.PlanSpread, 0.25)
		s.PlanSetpoints, s.Forecast = append(s.PlanSetpoints, 40+10*float64(min(k/5, 1))), append(s.Forecast, 15)
	}
	s.Upcoming, s.Binding = []panel.Corner{{Time: s.Time + 6, Value: 50}}, []panel.Limit{{Role: config.RoleInput, Key: panel.LimitMax}}
	s.Margin, s.Health = &panel.Margin{Sensitivity: 1.62, Gain: 3.1, Delay: 12}, panel.Health{State: panel.HealthChanged, Text: "The gain has tripled."}
	s.Tuning = &panel.Tuning{
		Inputs:  []panel.ChannelTuning{{Max: 100, MoveWeight: 0.1}, {Max: 100, MoveWeight: 0.1}},
		Outputs: []panel.ChannelTuning{{Min: math.Inf(-1), Max: 45, Weight: 1}}, MaxSensitivity: 1.8,
	}
	p.Publish(s)
	t.Cleanup(func() { p.End(s) })
	return server, p, s
}

// spy keeps what the first trend last wrote and filled, and the text of what is downloaded.
const spy = `
const [canvas, pen] = [document.querySelector("canvas"), CanvasRenderingContext2D.prototype];
window.drawn = [];
for (const [name, note] of Object.entries({
	scale: () => (drawn = []), fillText: (_, text) => drawn.push(text), fill: ({fillStyle}) => drawn.push(fillStyle),
})) {
	const original = pen[name];
	pen[name] = function (...args) {
		if (this.canvas === canvas) note(this, ...args);
		return original.apply(this, args);
	};
}
URL.createObjectURL = (blob) => void blob.text().then((text) => (window.saved = text));
HTMLAnchorElement.prototype.click = () => {};
true`

func (b *browser) watch(url string) {
	b.t.Helper()
	b.do(chromedp.Navigate(url))
	b.until(`$("canvas")?.checkVisibility()`)
	if _, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](spy)); err != nil {
		b.t.Fatal(err)
	}
}

func (b *browser) choose(list, value string) {
	b.t.Helper()
	b.until(`($(%[1]q).value = %[2]q, $(%[1]q).dispatchEvent(new Event("change")))`, list, value)
}

// edit types into a field of the settings within a part of the page, and sends its form.
func (b *browser) edit(within, field, value string) {
	b.t.Helper()
	b.until(`((field) => field?.disabled === false && (field.closest("details").open = true, field.value = %q,
		field.dispatchEvent(new Event("input", {bubbles: true})), field.form.requestSubmit(), true))($('%s [name="%s"]'))`, value, within, field)
}

// place returns the point of the window at which the first trend has that share of its time.
func (b *browser) place(share float64) (x, y float64) {
	b.t.Helper()
	box, err := chromedp.Run(b.ctx, chromedp.Evaluate[struct{ Left, Top, Width float64 }](`document.querySelector("canvas").getBoundingClientRect().toJSON()`))
	if err != nil {
		b.t.Fatal(err)
	}
	const axis = 46
	return box.Left + axis + share*(box.Width-axis), box.Top + 80
}

func TestThePageShowsTheLoopAndItsPast(t *testing.T) {
	b := newBrowser(t)
	server, p, last := stageRun(t)
	b.watch(server.URL())

	// At a glance, on a phone.
	b.until(`text("#margin").includes("peak 1.62") && text("#margin").includes("×3.1") && text("#verdict").includes("tripled") && text("#banner").length`)
	b.until(`text("#binding").includes("max of heater") && text("#inputs .detail").includes("at its max") && near("#disturbances .value", 12)`)
	b.until(`text("#outputs .warning").includes("50, lies beyond its max of 45") && text("#outputs .detail").includes("50 in 6")`)
	b.until(`drawn.includes("max 45") && drawn.includes("↑ trip 90") && drawn.filter((ink) => ink.startsWith("rgba")).length === 3`) // Two of the band, and the spread.
	b.until(`[...document.querySelectorAll("details")].every((d) => (d.open = true)) && document.documentElement.scrollWidth <= innerWidth`)

	// Values under the pointer, in the plan and in the past.
	b.do(chromedp.EmulateViewport(1200, 900))
	b.choose("#clock", "wall")
	b.until(`$("canvas").width > 800 && /^\d\d:\d\d:\d\d\.\d+$/.test(text("#events button").split(", ").at(-1))`)
	b.choose("#clock", "run")
	x, y := b.place(0.95)
	b.do(chromedp.MouseEvent("mouseMoved", x, y))
	b.until(`["16:40:3", "predicted 44.00", "43.50 to 44.50", "setpoint 50.00"].every((line) => text("#outputs .tip").includes(line))`)
	b.until(`text("#inputs .tip").includes("planned 100") && text("#disturbances .tip").includes("forecast 15.00")`)

	// A drag pans, and stops following the run.
	x, y = b.place(0.1)
	b.do(chromedp.MouseEvent("mousePressed", x, y, chromedp.ButtonLeft), chromedp.MouseEvent("mouseMoved", x+700, y, chromedp.ButtonLeft),
		chromedp.MouseEvent("mouseReleased", x+700, y, chromedp.ButtonLeft))
	b.until(`$("#follow").ariaPressed === "false" && drawn.includes("16:37:00")`)
	b.press("#csv")
	b.until(`window.saved?.startsWith("time,date,heater,fan,bath,inlet,bath_setpoint,bath_estimate\n") && /\n59820,\S+Z,60,20,40,12,40,40\n59821,/.test(saved)`)

	// The keyboard reaches the whole run, in which the spike and its event have survived.
	b.do(chromedp.Focus(chromedp.CSS("canvas")), chromedp.KeyEvent(kb.End+kb.ArrowLeft))
	b.until(`text("#outputs .tip").startsWith("16:39:58") && text("#outputs .tip").includes("measured 40.00")`)
	b.do(chromedp.KeyEvent(kb.Home))
	b.until(`drawn.includes("0:00:00") && text("#resolution").includes("lowest and highest")`)
	b.press("#events button")
	b.do(chromedp.KeyEvent("++++"))
	b.until(`drawn.includes("0:20:00") && text("#outputs .tip").includes("40.00 to 47.00") && text("#outputs .tip").includes("overrun")`)

	b.edit("#outputs", "axis from", "-0,5e2")
	b.edit("#outputs", "axis to", "150")
	b.until(`drawn.includes("−50") && drawn.includes("150") && drawn.includes("trip 90")`)
	b.edit("#outputs", "axis to", "-60")
	b.until(`text("#outputs .axis .refusal").includes("lower value") && drawn.includes("150")`)

	// After a trip the bridge goes, and the page keeps all of it.
	b.do(chromedp.Focus(chromedp.CSS("canvas")), chromedp.KeyEvent(kb.End))
	last.Mode, last.Safe, last.Event = panel.Stopped, true, "trip: bath reads 91, above trip_max, safe values confirmed"
	p.End(last)
	b.until(`$("#banner").className === "alarm" && text("#banner").includes("above trip_max") && text("#events").includes("trip: bath")`)
	server.Close()
	b.choose("#window", "Infinity")
	b.press("#csv")
	b.until(`saved.includes("bath_max") && saved.includes(",40,47,") && text("#status") === "Stopped"`)
}

func TestThePageReadsADecimalComma(t *testing.T) {
	b := newBrowser(t)
	server, p, _ := stageRun(t)
	b.watch(server.URL())
	b.do(chromedp.SendKeys(chromedp.CSS("#outputs .entry input"), "7,5"+kb.Enter))
	b.until(`text("#outputs .entry .taken") === "Set to 7.5\u00a0°C."`)
	for typed, refusal := range map[string]string{"1,000": "1000 or 1", "7,5,1": "one number", "1 5": "one number", "0x10": "one number", "": "one number"} {
		b.enter("#outputs", "46")
		b.until(`text("#outputs .entry .refusal").includes("45")`)
		b.enter("#outputs", typed)
		b.until(`text("#outputs .entry .refusal").includes(%q)`, refusal)
	}
	b.press("#inputs article:last-child .hand")
	b.enter("#outputs", "0,125")
	b.until(`text("#outputs .entry .taken").includes("0.125")`)

	got := map[string]bool{}
	for deadline := time.Now().Add(patience); len(got) < 3 && time.Now().Before(deadline); runtime.Gosched() {
		for o := range p.Orders {
			got[o.Text] = true
		}
	}
	if len(got) != 3 || !got["setpoint of bath set to 7.5"] || !got["setpoint of bath set to 0.125"] || !got["mode of fan set to manual"] {
		t.Errorf("the loop was ordered %v", got)
	}
}

func TestThePageShowsAnExperiment(t *testing.T) {
	b := newBrowser(t)
	rig, server := stage(t)
	p := server.ServeExperiment(rig)
	ctx, detach := p.Attach(t.Context())
	defer detach()
	c := &guard.Cycle{Inputs: []float64{60, 20}, Outputs: []float64{31}, Disturbances: []float64{12}, InCharge: true}
	p.Observe(c, 0, panel.Progress{Phase: "run 1 of 2", Share: 0.25, Left: 3 * time.Minute})
	b.watch(server.URL())
	b.until(`text("#progress").includes("run 1 of 2") && text("#progress").includes("25 %% done, about 3 min left") && near("#outputs .value", 31)`)
	b.until(`![...document.querySelectorAll(".switch, .entry, #controller, #binding, #log")].some((e) => e.checkVisibility())`)

	b.press("#stop")
	<-ctx.Done()
	p.Finish(session.Ending{Reason: exit.ErrStopped.Error(), Safe: true}, nil)
	b.until(`text("#banner").includes("The experiment has ended, and the inputs are at their safe values") && near("#inputs .value", 3)`)
}
