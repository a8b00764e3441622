package web

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"mime"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"deepcbridge/internal/base/spell"
)

// The routes that look back: history, trend, events, the log, and the end.

type historyBody struct {
	Samples []sample `json:"samples"`
	Next    int      `json:"next"`
}

func (s *Server) getHistory(w http.ResponseWriter, r *http.Request) {
	text := cmp.Or(r.URL.Query().Get("from"), "0")
	from, err := strconv.Atoi(text)
	if err != nil || from < 0 {
		refuse(w, http.StatusBadRequest, "from=%s: give 0, or the next of an earlier reply", text)
		return
	}
	samples, next := s.history.since(from)
	reply(w, http.StatusOK, historyBody{samples, next})
}

// The number of points in a trend: unless asked otherwise, and at most.
const usualPoints, mostPoints = 1000, 4000

// trendBody is a stretch of the run. Point k spans Step seconds from From + k·Step on.
type trendBody struct {
	From         float64  `json:"from"`
	Step         float64  `json:"step"`
	Inputs       []bounds `json:"inputs"`
	Outputs      []bounds `json:"outputs"`
	Estimates    []bounds `json:"estimates"`
	Setpoints    []bounds `json:"setpoints"`
	Disturbances []bounds `json:"disturbances"`
	Manual       []bounds `json:"manual"`
}

type bounds struct {
	Low  []number `json:"low"`
	High []number `json:"high"`
}

func (s *Server) getTrend(w http.ResponseWriter, r *http.Request) {
	var mistake error
	parameter := func(name string, usual, least, most float64) float64 {
		text := r.URL.Query().Get(name)
		if text == "" {
			return usual
		}
		v, err := strconv.ParseFloat(text, 64)
		if err != nil || !(v >= least && v <= most) {
			mistake = cmp.Or(mistake, fmt.Errorf("%s=%s: give a number within %g..%g", name, text, least, most))
		}
		return v
	}
	from := parameter("from", 0, 0, math.Inf(1))
	to, points := parameter("to", math.Inf(1), from, math.Inf(1)), parameter("points", usualPoints, 1, mostPoints)
	if mistake != nil {
		refuse(w, http.StatusBadRequest, "%v", mistake)
		return
	}
	reply(w, http.StatusOK, s.trendOver(from, to, int(points)))
}

func (s *Server) trendOver(from, to float64, points int) trendBody {
	e, columns, next := s.history.over(from, to, points), s.history.trend.columns, 0
	take := func(n int) []bounds {
		taken := make([]bounds, n)
		for i := range taken {
			taken[i] = bounds{every(e.low, next+i, columns), every(e.high, next+i, columns)}
		}
		next += n
		return taken
	}
	seconds := func(cycles int64) float64 { return (time.Duration(cycles) * s.rig.Period).Seconds() }
	m, p := len(s.rig.Inputs), len(s.rig.Outputs)
	return trendBody{
		From: seconds(e.first), Step: seconds(e.step),
		Inputs: take(m), Outputs: take(p), Estimates: take(p), Setpoints: take(p), Disturbances: take(len(s.rig.Disturbances)), Manual: take(m),
	}
}

type eventsBody struct {
	Events []event `json:"events"`
	Total  int     `json:"total"`
}

func (s *Server) getEvents(w http.ResponseWriter, _ *http.Request) {
	reply(w, http.StatusOK, s.history.events())
}

// endBody is all that a page needs to show a run after the bridge has gone.
type endBody struct {
	State  stateBody  `json:"state"`
	Events eventsBody `json:"events"`
	// Trends hold the last cycles one by one, and then ever longer stretches, up to the whole run.
	Trends []trendBody `json:"trends"`
}

// getEnd answers when the run has ended. A browser slows the timers of a tab that
// is not in view, so polling alone would miss the last word.
func (s *Server) getEnd(w http.ResponseWriter, r *http.Request) {
	select {
	case <-s.history.ended:
	case <-time.After(patience / 2):
		w.WriteHeader(http.StatusNoContent)
		return
	case <-r.Context().Done():
		return
	}
	const points, growth = leastBuckets - 1, 16
	body := endBody{State: s.state(), Events: s.history.events()}
	end := body.State.Time
	for length := (points - 1) * s.rig.Period.Seconds(); ; length *= growth {
		body.Trends = append(body.Trends, s.trendOver(end-length, end, points))
		if length >= end {
			break
		}
	}
	reply(w, http.StatusOK, body)
}

// getLog sends the run's log as far as it has been written.
func (s *Server) getLog(w http.ResponseWriter, _ *http.Request) {
	path := s.panel.Log()
	if path == "" {
		refuse(w, http.StatusNotFound, "there is no log: this is an experiment, or the run has not begun")
		return
	}
	file, err := os.Open(path)
	var info os.FileInfo
	if err == nil {
		defer func() { _ = file.Close() }() // It was only read.
		info, err = file.Stat()
	}
	if err != nil {
		refuse(w, http.StatusInternalServerError, "the log cannot be read: %s", spell.OneLine(err))
		return
	}
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Length", strconv.FormatInt(info.Size(), 10))
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": filepath.Base(path)}))
	// A long log may take longer than any other reply, as long as it keeps moving.
	const piece = 1 << 20
	for rows := io.LimitReader(file, info.Size()); err == nil; {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(patience)) // At worst the first deadline stands.
		_, err = io.CopyN(w, rows, piece)
	}
}
