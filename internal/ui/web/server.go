package web

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"golang.org/x/net/netutil"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

const (
	maxConnections = 128
	maxHeaderBytes = 16 << 10
	maxBodyBytes   = 4 << 10
	// patience is how long a client may take to send a request, or to take in a reply.
	patience = 30 * time.Second
	// farewell is how long the server outlives a run that somebody is watching:
	// enough for a page to ask again, and learn that the rig is safe.
	farewell = time.Second
)

//go:embed static
var static embed.FS

// Server is the live page of one run or experiment.
type Server struct {
	listener net.Listener
	access   access
	http     *http.Server

	rig     *config.Rig
	panel   *panel.Panel
	history *history
}

// Listen takes the address, which is PORT or :PORT for loopback, or HOST:PORT.
// Any host but loopback needs a token. Nothing is answered until Serve.
func Listen(address, token string) (*Server, error) {
	if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, errors.New("--token: use ASCII letters, digits and punctuation, without spaces")
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil && strings.Trim(address, "0123456789") == "" {
		host, port, err = "", address, nil
	}
	if err != nil || port == "" {
		return nil, fmt.Errorf("--http %s: write a port or a host and port, such as :8080 or 127.0.0.1:8080", address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	tcp, err := net.ResolveTCPAddr("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("--http %s: %w", address, err)
	}
	if !tcp.IP.IsLoopback() && token == "" {
		return nil, fmt.Errorf("--http %s: other computers could drive the rig through this address; "+
			"set --token or BRIDGE_TOKEN, or use --http :%s for this computer alone", address, port)
	}
	listener, err := net.ListenTCP("tcp", tcp)
	if err != nil {
		return nil, fmt.Errorf("--http %s: %w; try another address, or :0 for any free port", address, err)
	}
	return &Server{listener: listener, access: newAccess(host, tcp.IP.IsLoopback(), token)}, nil
}

// URL returns the address of the page, as seen from this computer.
func (s *Server) URL() string {
	addr := *s.listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		addr.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + addr.String() + "/"
}

// Serve starts to answer in the background, and returns the panel for the run.
func (s *Server) Serve(rig *config.Rig, shadow bool) *panel.Panel {
	return s.serve(rig, panel.New(rig, shadow))
}

// ServeExperiment is Serve for an experiment.
func (s *Server) ServeExperiment(rig *config.Rig) *panel.Panel {
	return s.serve(rig, panel.NewExperiment(rig))
}

func (s *Server) serve(rig *config.Rig, panel *panel.Panel) *panel.Panel {
	s.rig, s.panel, s.history = rig, panel, newHistory(rig)
	metrics := newMetrics(rig, panel.Kind(), s.history)
	panel.Go(func() {
		defer close(s.history.ended)
		for snapshot := range panel.Snapshots() {
			metrics.observe(&snapshot)
			s.history.add(&snapshot)
		}
	})

	files, _ := fs.Sub(static, "static") // The name is valid.
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", http.FileServerFS(files))
	mux.Handle("GET /static/", http.FileServerFS(static))
	for pattern, handler := range map[string]http.Handler{
		"GET /metrics":       metrics.handler,
		"GET /api/rig":       http.HandlerFunc(s.getRig),
		"GET /api/state":     http.HandlerFunc(s.getState),
		"GET /api/history":   http.HandlerFunc(s.getHistory),
		"GET /api/trend":     http.HandlerFunc(s.getTrend),
		"GET /api/events":    http.HandlerFunc(s.getEvents),
		"GET /api/log":       http.HandlerFunc(s.getLog),
		"GET /api/end":       http.HandlerFunc(s.getEnd),
		"POST /api/tuning":   command(s.setTuning),
		"POST /api/setpoint": command(s.setSetpoint),
		"POST /api/mode":     command(s.setMode),
		"POST /api/input":    command(s.setInput),
		"POST /api/stop":     http.HandlerFunc(s.stop),
	} {
		mux.Handle(pattern, s.access.withToken(handler))
	}
	s.http = &http.Server{
		Handler:     s.access.sameSite(mux),
		ReadTimeout: patience, WriteTimeout: patience, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog: log.New(io.Discard, "", 0), // A client's mistakes are not the operator's.
	}
	// Serve fails only when the listener is gone. The page then says that it has
	// lost the bridge, and the run goes on without it.
	panel.Go(func() { _ = s.http.Serve(netutil.LimitListener(s.listener, maxConnections)) })
	return panel
}

// Close ends the service. It is for after the run, and takes two seconds at most.
func (s *Server) Close() {
	if s.http != nil {
		if s.history.watched() {
			time.Sleep(farewell)
		}
		ctx, cancel := context.WithTimeout(context.Background(), farewell)
		defer cancel()
		if s.http.Shutdown(ctx) != nil {
			_ = s.http.Close() // Whoever is left has stalled.
		}
	}
	_ = s.listener.Close() // Shutdown may have closed it already.
}
