package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"deepcbridge/internal/drive/panel"
)

// command returns the handler that decodes a Request and carries it out.
func command[Request, Reply any](do func(Request) (Reply, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
		if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
			refuse(w, http.StatusRequestEntityTooLarge, "the body is longer than %d bytes", maxBodyBytes)
			return
		}
		if err != nil || !json.Valid(body) {
			refuse(w, http.StatusBadRequest, "the body must be one JSON object")
			return
		}
		var request Request
		decoder := json.NewDecoder(bytes.NewReader(body))
		decoder.DisallowUnknownFields()
		err = decoder.Decode(&request)
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			err = fmt.Errorf("%s cannot be the %s given", subject(wrong.Field), wrong.Value)
		}
		if err != nil {
			refuse(w, http.StatusBadRequest, "%v", err)
			return
		}
		result, err := do(request)
		// Tuning a large controller can outlast the time that a client is given.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(patience)) // A connection that is gone needs none.
		if err != nil {
			refuse(w, http.StatusUnprocessableEntity, "%v", err)
			return
		}
		reply(w, http.StatusOK, result)
	})
}

func subject(field string) string {
	if field == "" {
		return "the body"
	}
	return fmt.Sprintf("%q", field)
}

// A Value is a pointer, so that one left out is never taken for zero.
type (
	setpointRequest struct {
		Output string   `json:"output"`
		Value  *float64 `json:"value"`
	}
	inputRequest struct {
		Input string   `json:"input"`
		Value *float64 `json:"value"`
	}
	modeRequest struct {
		Mode panel.Mode `json:"mode"`
		// Input, if given, is the only one to change its mode.
		Input *string `json:"input"`
	}
)

// done is the reply to a command that has nothing to tell.
type done struct{}

func (s *Server) setSetpoint(r setpointRequest) (done, error) {
	return done{}, setNamed(s.panel.SetSetpoint, "output", s.rig.OutputNames(), r.Output, r.Value)
}

func (s *Server) setInput(r inputRequest) (done, error) {
	return done{}, setNamed(s.panel.SetInput, "input", s.rig.InputNames(), r.Input, r.Value)
}

func (s *Server) setMode(r modeRequest) (done, error) {
	if r.Input == nil {
		return done{}, s.panel.SetMode(r.Mode)
	}
	input, err := find("input", s.rig.InputNames(), *r.Input)
	if err != nil {
		return done{}, err
	}
	return done{}, s.panel.SetInputMode(input, r.Mode)
}

func setNamed(set func(channel int, value float64) error, kind string, names []string, name string, value *float64) error {
	channel, err := find(kind, names, name)
	switch {
	case err != nil:
		return err
	case value == nil:
		return errors.New(`"value" must be a number`)
	}
	return set(channel, *value)
}

func find(kind string, names []string, name string) (channel int, err error) {
	if channel = slices.Index(names, name); channel < 0 {
		err = fmt.Errorf("there is no %s %q; the rig has %q", kind, name, names)
	}
	return channel, err
}

// stop answers once the run has ended, so that the reply can say whether the
// device confirmed its safe values.
func (s *Server) stop(w http.ResponseWriter, r *http.Request) {
	s.panel.Stop()
	select {
	case <-s.history.ended:
		s.getState(w, r)
	case <-time.After(patience / 2):
		refuse(w, http.StatusGatewayTimeout, "the run is stopping, but the device has not yet confirmed its safe values")
	case <-r.Context().Done():
	}
}
