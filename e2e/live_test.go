package e2e

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"deepcbridge/internal/testing/testenv"
)

// markup is a name that would run a script, if a page let it.
const markup = `<img src=x onerror="document.body.remove()">`

// liveRig is a lag with a gain of one half.
var liveRig = fmt.Sprintf(`
period = "50ms"
[device]
plant = "state-space"
sensor_noise = 1e-4
[device.model]
a = [[0.7]]
b = [[0.15]]
c = [[1]]
[[input]]
name = "pump"
min = 0
max = 100
safe = 3
center = 50
amplitude = 25
[[output]]
name = %q
unit = "<b>cm</b>"
max = 45
setpoint = 20
[collect]
runs = 2
[control]
past = 2
horizon = 10
`, markup)

// pageURL waits for a process to say where its page is, and to start its loop.
func pageURL(p *process) string {
	p.t.Helper()
	p.says("Live page:", "Controlling")
	return regexp.MustCompile(`http://\S+`).FindString(p.stderr.String())
}

// browser is a headless Chromium with one tab.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.WSURLReadTimeout(patience), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 { // Chromium refuses to be root in its sandbox.
		options = append(options, chromedp.NoSandbox)
	}
	ctx, release := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(release)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	b := &browser{t, ctx}
	b.do(chromedp.EmulateViewport(360, 740))
	return b
}

func (b *browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, actions...); err != nil {
		b.t.Fatal(err)
	}
}

// until waits for a JavaScript expression to hold. In it, $ finds an element,
// text gives its text, and near compares its number.
func (b *browser) until(format string, args ...any) {
	b.t.Helper()
	condition := fmt.Sprintf(format, args...)
	_, err := chromedp.Run(b.ctx, chromedp.PollFunction[bool](`() => {
		const $ = (selector) => document.querySelector(selector);
		const text = (selector) => $(selector)?.textContent ?? "";
		const near = (selector, value) => Math.abs(parseFloat(text(selector)) - value) < 0.2;
		return Boolean(`+condition+`);
	}`, chromedp.WithPollingInterval(20*time.Millisecond), chromedp.WithPollingTimeout(patience)))
	if err != nil {
		page, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
		b.t.Fatalf("until %s: %v; the page reads:\n%s", condition, err, page)
	}
}

// press and enter act in the very instant in which the control is seen to be
// enabled, since on a busy machine the page may lose the bridge for a moment.
func (b *browser) press(button string) {
	b.t.Helper()
	b.until(`$(%[1]q)?.disabled === false && ($(%[1]q).click(), true)`, button)
}

func (b *browser) enter(within, value string) {
	b.t.Helper()
	b.until(`$(%[1]q)?.disabled === false && ($(%[1]q).value = %[2]q, $(%[3]q).click(), true)`, within+" input", value, within+" button")
}

// open shows a report, and checks that it needs nothing else and fits a phone.
func (b *browser) open(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate("file://" + path))
	b.until(`document.body.innerText.includes(%q) && $("svg") && !$("img, b, script")`, markup)
	b.until(`document.documentElement.scrollWidth <= innerWidth && performance.getEntriesByType("resource").length === 0`)
	b.until(`[...document.querySelectorAll(".scroll")].every((table) => table.scrollWidth <= table.clientWidth)`)
}

func TestLivePage(t *testing.T) {
	b, l := newBrowser(t), newLab(t)
	l.write("rig.toml", liveRig)
	l.run(0, "collect")
	l.run(0, "bridge build")
	l.run(2, "bridge report").says("no log yet")
	run := l.start("bridge run --json --http :0 --token sesame")
	b.do(chromedp.Navigate(pageURL(run)))

	b.until(`!$("#login").hidden && $("main").hidden`)
	b.enter("#login", "barley")
	b.until(`text("#login .refusal").includes("refused")`)
	b.enter("#login", "sesame")
	b.until(`text("#outputs h3") === %q && text("#outputs .unit") === "<b>cm</b>"`, markup)
	b.until(`near("#outputs .value", 20) && $("#inputs input").disabled`)

	b.enter("#outputs", "46")
	b.until(`text("#outputs .refusal").includes("45")`)
	b.enter("#outputs", "30")
	b.until(`near("#outputs .value", 30) && text("#events").includes(%q)`, markup)

	b.press("#manual")
	b.enter("#inputs", "20")
	b.until(`near("#inputs .value", 20) && near("#outputs .value", 10)`)
	b.press("#automatic")
	b.until(`near("#outputs .value", 30)`)

	b.edit("#inputs", "max", "120")
	b.until(`text("#inputs .settings .refusal").includes("wider than the rig file's")`)
	b.edit("#inputs", "max", "50,5")
	b.until(`text("#inputs .settings .taken").includes("max = 50.5") && near("#inputs .value", 50.5) && near("#outputs .value", 25.25)`)
	b.until(`text("#binding").includes("max of pump") && text("#events").includes("the max of pump binds")`)
	b.until(`!$("img, b") && document.documentElement.scrollWidth <= innerWidth`)

	b.do(chromedp.Click(chromedp.CSS("#stop")))
	b.until(`text("#banner").includes("at their safe values") && near("#inputs .value", 3)`)
	result := decode[runResult](run.wait(0))
	log := l.read(result.Log)
	for _, change := range []string{"set to 30", "mode set to manual", "pump set to 20", "mode set to automatic", "max of pump set to 50.5", "stopped by the operator"} {
		if !strings.Contains(log, change) {
			t.Errorf("the log lacks %q", change)
		}
	}
	if !result.Safe || strings.Contains(log, "set to 46") {
		t.Errorf("safe = %t, or the refused setpoint was used", result.Safe)
	}

	// A bridge that dies says no last word.
	run = l.start("bridge run --http :0")
	b.do(chromedp.Navigate(pageURL(run)))
	b.until(`text("#status") === "Controlling"`)
	run.kill()
	b.until(`$("#banner").checkVisibility() && text("#banner").includes("Lost the bridge") && $("#outputs input").disabled`)

	l.run(0, "bridge report -o report.html "+result.Log)
	newest := decode[runResult](l.run(0, "bridge run --json --steps 30")).Log
	if got := decode[struct{ Log string }](l.run(0, "bridge report --json")).Log; got != newest {
		t.Errorf("the report is of %s, and the newest log %s", got, newest)
	}
	l.run(0, "bridge report -o both.html "+result.Log+" "+newest)
	b.open(l.dir + "/both.html")
	b.open(l.dir + "/report.html")
	b.open(l.dir + "/data/model.html")
}

func TestABadPageAddressLeavesTheDeviceAlone(t *testing.T) {
	h := commissioned(t)
	h.emulator.kill() // Any attempt to connect would now end with exit code 1.
	t.Setenv("BRIDGE_TOKEN", "")
	h.run(2, "bridge run --http 0.0.0.0:0").says("--token")
	h.run(2, "bridge run --http nonsense").says("--http nonsense")
}
