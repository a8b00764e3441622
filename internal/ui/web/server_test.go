package web

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

// heater is a name that JSON and metrics both have to escape.
const heater = `<b title="\">`

var rigFile = fmt.Sprintf(`
period = "10s"
device = { plant = "tclab" }
input = [{ name = %q, safe = 3 }]
output = [{ name = "level", max = 45, setpoint = 40 }]
control = { past = 2 }
`, heater)

// serve starts a server on a free loopback port, for a run that has not begun.
func serve(tb testing.TB, token string) *Server {
	tb.Helper()
	rig, err := config.Parse([]byte(rigFile), filepath.Join(tb.TempDir(), "rig.toml"), config.NeedDevice|config.NeedCollect|config.NeedControl)
	if err != nil {
		tb.Fatal(err)
	}
	s, err := Listen(":0", token)
	if err != nil {
		tb.Fatal(err)
	}
	s.Serve(rig, false)
	tb.Cleanup(func() { _ = s.http.Close() })
	return s
}

// ask hands the server a request such as "GET /". Headers are pairs of name and value.
func ask(s *Server, line, body string, headers ...string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, target, strings.NewReader(body))
	r.Host = "127.0.0.1:8080"
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	if host := r.Header.Get("Host"); host != "" {
		r.Host = host
	}
	w := httptest.NewRecorder()
	s.http.Handler.ServeHTTP(w, r)
	return w
}

func decode[Body any](t *testing.T, w *httptest.ResponseRecorder) (body Body) {
	t.Helper()
	if err := json.Unmarshal(w.Body.Bytes(), &body); err != nil {
		t.Fatalf("%v in %q", err, w.Body)
	}
	return body
}

func TestListenRefuses(t *testing.T) {
	taken := serve(t, "").listener.Addr().String()
	for _, c := range []struct{ address, token, want string }{
		{"0.0.0.0:0", "", "BRIDGE_TOKEN"},
		{"[::]:0", "", "BRIDGE_TOKEN"},
		{"localhost", "", "write a port"},
		{"http://127.0.0.1:0", "", "write a port"},
		{":99999", "", "invalid port"},
		{":0", "two words", "without spaces"},
		{taken, "", "any free port"},
	} {
		if _, err := Listen(c.address, c.token); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.address, err, c.want)
		}
	}
}

func TestAPortAloneMeansLoopback(t *testing.T) {
	for _, address := range []string{"0", ":0"} {
		s, err := Listen(address, "")
		if err != nil {
			t.Fatal(err)
		}
		if got := s.listener.Addr().String(); !strings.HasPrefix(got, "127.0.0.1:") {
			t.Errorf("%s listens on %s", address, got)
		}
		s.Close()
	}
}

func TestOtherSitesAreRefused(t *testing.T) {
	s := serve(t, "")
	for _, c := range []struct {
		line, header, value string
		want                int
	}{
		{"GET /api/state", "Host", "LocalHost:9000", 200},
		{"GET /api/state", "Host", "[::1]:8080", 200},
		{"GET /api/state", "Origin", "http://127.0.0.1:8080", 200},
		{"GET /", "Sec-Fetch-Site", "cross-site", 200},
		{"GET /", "Host", "other.example:8080", 403},
		{"GET /metrics", "Host", "localhost.other.example", 403},
		{"GET /api/state", "Sec-Fetch-Site", "cross-site", 403},
		{"POST /api/mode", "Origin", "http://other.example", 403},
		{"POST /api/mode", "Origin", "http://127.0.0.1:8081", 403},
		{"POST /api/mode", "Origin", "null", 403},
		{"GET /api/stop", "Accept", "*/*", 405},
	} {
		if got := ask(s, c.line, "", c.header, c.value).Code; got != c.want {
			t.Errorf("%s with %s: %s: status %d, want %d", c.line, c.header, c.value, got, c.want)
		}
	}

	open := newAccess("rig.example", false, "token")
	for host, want := range map[string]bool{"rig.example:80": true, "192.0.2.7:80": true, "other.example:80": false} {
		if open.knows(host) != want {
			t.Errorf("beyond loopback, knows(%q) = %t", host, !want)
		}
	}
}

func TestTheTokenGuardsAllButThePageItself(t *testing.T) {
	s := serve(t, "sesame")
	for _, line := range []string{
		"GET /api/rig", "GET /api/state", "GET /api/history", "GET /metrics",
		"GET /api/trend", "GET /api/events", "GET /api/log", "GET /api/end", "POST /api/tuning",
		"POST /api/setpoint", "POST /api/mode", "POST /api/input", "POST /api/stop",
	} {
		for _, header := range []string{"", "Bearer ", "Bearer sesam", "Basic sesame"} {
			if got := ask(s, line, "", "Authorization", header).Code; got != http.StatusUnauthorized {
				t.Errorf("%s with %q: status %d", line, header, got)
			}
		}
	}
	if got := ask(s, "GET /api/state", "", "Authorization", "Bearer sesame").Code; got != http.StatusOK {
		t.Errorf("with the token: status %d", got)
	}
	if w := ask(s, "GET /", ""); w.Code != http.StatusOK || strings.Contains(w.Body.String(), "level") {
		t.Errorf("the page: status %d, %s", w.Code, w.Body)
	}
}

func TestCommandsAreChecked(t *testing.T) {
	s := serve(t, "")
	input := func(value int) string { return fmt.Sprintf(`{"input": %q, "value": %d}`, heater, value) }
	for _, c := range []struct {
		route, body string
		status      int
		want        string
	}{
		{"setpoint", `{"output": "level", "value": 30}`, 200, ""},
		{"setpoint", `{"output": "level", "value": 46}`, 422, "limit"},
		{"setpoint", `{"output": "flow", "value": 30}`, 422, `the rig has ["level"]`},
		{"setpoint", `{"output": "level"}`, 422, "must be a number"},
		{"setpoint", `{"output": "level", "value": null}`, 422, "must be a number"},
		{"setpoint", `{"output": "level", "value": "30"}`, 400, `"value" cannot be the string`},
		{"setpoint", `{"output": "level", "value": 1e999}`, 400, `"value" cannot be the number`},
		{"setpoint", `{"output": "level", "value": NaN}`, 400, "one JSON object"},
		{"setpoint", `{"output": "level", "valeu": 30}`, 400, "valeu"},
		{"setpoint", `{"output": "level", "value": 30} {}`, 400, "one JSON object"},
		{"setpoint", `[]`, 400, "the body cannot be the array"},
		{"setpoint", strings.Repeat(" ", maxBodyBytes+1), 413, "longer than"},
		{"input", input(30), 422, "manual mode"},
		{"mode", `{"mode": "shadow"}`, 422, "neither"},
		{"mode", `{"mode": "manual"}`, 200, ""},
		{"input", input(101), 422, "limit"},
		{"input", input(30), 200, ""},
	} {
		w := ask(s, "POST /api/"+c.route, c.body)
		if got := decode[refusal](t, w).Error; w.Code != c.status || !strings.Contains(got, c.want) {
			t.Errorf("%s %.50s: got %d %q, want %d %q", c.route, c.body, w.Code, got, c.status, c.want)
		}
	}
}

func cycle(k int) *panel.Snapshot {
	return &panel.Snapshot{
		Time: float64(k), Mode: panel.Manual, Inputs: []float64{40}, Proposed: []float64{41},
		Outputs: []float64{math.NaN()}, Estimates: []float64{19.5}, Setpoints: []float64{20},
		Totals: panel.Totals{Steps: k + 1, Cost: math.Inf(1)},
	}
}

func TestRepliesHoldMissingValues(t *testing.T) {
	s := serve(t, "")
	if state := decode[stateBody](t, ask(s, "GET /api/state", "")); state.Mode != starting {
		t.Errorf("before the first cycle the mode is %q", state.Mode)
	}
	s.history.add(cycle(6))
	for line, parts := range map[string][]string{
		"GET /api/rig":     {`"min":null,"max":45`, `"safe":3`},
		"GET /api/state":   {`"value":null,"estimate":19.5`, `"steps":7`, `"cost":null`},
		"GET /api/history": {`"inputs":[40],"outputs":[null]`},
		"GET /metrics": {`deepc_output{name="level"} NaN`, `deepc_mode{mode="manual"} 1`, "deepc_steps_total 7",
			fmt.Sprintf("deepc_input{name=%q} 40", heater)},
	} {
		body := ask(s, line, "").Body.String()
		for _, part := range parts {
			if !strings.Contains(body, part) {
				t.Errorf("%s lacks %s:\n%s", line, part, body)
			}
		}
	}
}

func TestHistoryKeepsTheNewest(t *testing.T) {
	s := serve(t, "")
	const total = historyLength + 7
	for k := range total {
		s.history.add(cycle(k))
	}
	for from, want := range map[int]int{0: historyLength, total - 3: 3, total + 5: 0} {
		got := decode[historyBody](t, ask(s, fmt.Sprint("GET /api/history?from=", from), ""))
		if len(got.Samples) != want || got.Next != total {
			t.Fatalf("from %d: %d samples and next = %d", from, len(got.Samples), got.Next)
		}
		for i, sample := range got.Samples {
			if sample.Time != float64(total-want+i) {
				t.Fatalf("from %d: sample %d is of time %g", from, i, sample.Time)
			}
		}
	}
	if got := ask(s, "GET /api/history?from=-1", "").Code; got != http.StatusBadRequest {
		t.Errorf("from=-1: status %d", got)
	}
}
