package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"deepcbridge/internal/base/exit"
)

// Env is a command's surroundings.
type Env struct {
	Flags
	// Stdout is for the result alone; Stderr takes messages and progress.
	Stdout, Stderr io.Writer

	result     fmt.Stringer
	suggestion string
	printed    bool
}

// Result sets what is printed when the command ends, whether or not it fails:
// the String of result, or with --json its JSON form, which must be an object.
func (e *Env) Result(result fmt.Stringer) { e.result = result }

// Suggest sets the last line of the messages, which says what to do next.
func (e *Env) Suggest(line string) { e.suggestion = line }

// Announce prints the result at once, for a command that then keeps running.
func (e *Env) Announce(result fmt.Stringer) error {
	e.result = result
	return e.print(nil)
}

// finish prints the result and the error, and returns the exit code.
func (e *Env) finish(err error) int {
	if printErr := e.print(err); !closedPipe(printErr) {
		err = errors.Join(err, printErr)
	}
	if err != nil {
		fmt.Fprintln(e.Stderr, "error:", err)
	}
	if e.suggestion != "" {
		fmt.Fprintln(e.Stderr, e.suggestion)
	}
	return exit.Code(err)
}

func (e *Env) print(failure error) error {
	if e.printed {
		return nil
	}
	e.printed = true
	var text string
	var err error
	switch {
	case e.JSON:
		if text, err = object(e.result, failure); err != nil {
			err = fmt.Errorf("encode the result: %w", err)
			text, _ = object(nil, errors.Join(failure, err))
		}
	case e.result != nil:
		text = strings.TrimRight(e.result.String(), "\n")
	}
	if text == "" {
		return err
	}
	_, writeErr := fmt.Fprintln(e.Stdout, text)
	return errors.Join(err, writeErr)
}

// object returns the result's JSON, with error and exit_code added on failure.
func object(result fmt.Stringer, failure error) (string, error) {
	data, err := json.Marshal(result)
	if err != nil {
		return "", err
	}
	var members []string
	if body := string(data); body != "null" && body != "{}" {
		members = append(members, body[1:len(body)-1])
	}
	if failure != nil {
		message, _ := json.Marshal(failure.Error()) // A string always encodes.
		members = append(members, fmt.Sprintf(`"error":%s,"exit_code":%d`, message, exit.Code(failure)))
	}
	text, err := json.MarshalIndent(json.RawMessage("{"+strings.Join(members, ",")+"}"), "", "  ")
	return string(text), err
}
