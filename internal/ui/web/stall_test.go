package web

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"deepcbridge/internal/job/build"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/run"
)

// stalled is a client that takes in nothing until the test is over.
type stalled struct {
	http.ResponseWriter
	reached chan<- struct{}
	release <-chan struct{}
}

func (s stalled) Write([]byte) (int, error) {
	select {
	case s.reached <- struct{}{}:
	case <-s.release:
	}
	<-s.release
	return 0, io.ErrClosedPipe
}

// The clients never let go, so a loop that waited for one even once would never end.
func TestAStalledBrowserDoesNotDelayTheLoop(t *testing.T) {
	s := serve(t, "")
	if _, err := experiment.Collect(t.Context(), s.rig, experiment.Options{}); err != nil {
		t.Fatal(err)
	}
	if _, err := build.Run(t.Context(), s.rig, build.Job{}, io.Discard); err != nil {
		t.Fatal(err)
	}

	for _, route := range []string{"/", "/api/rig", "/api/state", "/api/history", "/metrics"} {
		reached := make(chan struct{})
		go s.http.Handler.ServeHTTP(stalled{httptest.NewRecorder(), reached, t.Context().Done()},
			httptest.NewRequest(http.MethodGet, strings.TrimSuffix(s.URL(), "/")+route, nil))
		<-reached
	}
	conn, err := net.Dial("tcp", s.listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	if _, err := io.WriteString(conn, "POST /api/mode HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n{"); err != nil {
		t.Fatal(err)
	}

	const steps = 5000 // more than any queue on the way holds
	if _, err := run.Run(t.Context(), s.rig, run.Options{Steps: steps, Panel: s.panel}); err != nil {
		t.Fatal(err)
	}
	// Nor do they hold up another browser.
	if state := decode[stateBody](t, ask(s, "POST /api/stop", "")); state.Steps != steps || !state.Safe {
		t.Errorf("the last state is %+v", state)
	}
}
