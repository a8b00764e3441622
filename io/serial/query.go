package serial

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/wire"
)

// query is a line that asks for values, and what its replies have shown.
type query struct {
	form      *lines.Query
	parser    *lines.Parser
	readsBack bool
	// answered is set once it has had a reply.
	answered bool
	// rest is for a query of disturbances alone.
	rest wire.Rest
}

// answer is what a board said of one channel.
type answer struct {
	// number is NaN if there is an err, whose words follow the line.
	number float64
	err    error
	line   string
}

func take(parser *lines.Parser, k int, v lines.Value, line string) answer {
	number, err := parser.Take(k, v)
	return answer{number, err, line}
}

func (a answer) explain(c config.Channel) error {
	const longest = 200
	line := strings.ToValidUTF8(a.line[:min(len(a.line), longest)], "?")
	return fmt.Errorf("%s %q: %s %w; check the sensor, and the channel's label and unit", c.Role, c.Name, wire.Quote(line), a.err)
}

// fetch asks a query, and returns an answer for each of its channels, or an error.
// A reply by label may take several lines.
func (b *Board) fetch(ctx context.Context, q *query) ([]answer, error) {
	if q.rest.Resting() {
		return nil, fmt.Errorf("%q had %w of late, so it is asked less often", q.form.Text, wire.ErrNoReply)
	}
	parse := func(line string) []lines.Value { return b.parse(q, line) }
	ask := b.question(q.form.Text, func(line string) bool { return parse(line) != nil })
	line, err := b.ask(ctx, ask)
	q.rest.Note(q.form.Spare() && errors.Is(err, wire.ErrNoReply), b.rig.Device.Timeout)
	if heard, _ := errors.AsType[wire.UnusableError](err); heard == wire.Unusable([]byte(q.form.Text)) {
		err = fmt.Errorf("sent %q: %w, %w", q.form.Text, wire.ErrNoReply, wire.ErrEcho)
	}
	if err != nil {
		return nil, err
	}
	q.answered = true

	values, answers := parse(line), make([]answer, len(q.form.Wants))
	from := slices.Repeat([]string{line}, len(values))
	for begin := time.Now(); ; {
		more := b.link.Follow(ctx, ask, begin.Add(b.patienceFor(q, values)))
		if more == nil {
			break
		}
		line, _ = lines.Next(more)
		for k, v := range parse(line) {
			if v.Seen && !values[k].Seen {
				values[k], from[k] = v, line
			}
		}
		if time.Since(begin) > b.rig.Device.Timeout {
			break
		}
	}
	for k, v := range values {
		answers[k] = take(q.parser, k, v, from[k])
	}
	return answers, nil
}

// patienceFor returns how long to wait for the values that a reply still lacks.
func (b *Board) patienceFor(q *query, values []lines.Value) (patience time.Duration) {
	for k, v := range values {
		if !v.Seen && !q.form.Wants[k].Spare {
			return b.rig.Device.Timeout
		} else if !v.Seen {
			patience = min(b.rig.Device.Timeout, b.rig.Period/4)
		}
	}
	return patience
}

// parse passes over the echoes of our own lines, which may look like readings.
func (b *Board) parse(q *query, line string) []lines.Value {
	if line == strings.TrimSpace(q.form.Text) {
		b.echoing = true
		return nil
	}
	if b.echoing && slices.Contains(b.sent, line) && !q.readsBack {
		return nil
	}
	if !q.readsBack {
		return q.parser.Parse(line)
	}
	if prefix := b.protocol.Prefix; b.stream == nil {
		line = strings.TrimPrefix(line, prefix)
	}
	values := q.parser.Parse(line)
	if slices.ContainsFunc(values, func(v lines.Value) bool { return v.Seen && v.Missing() }) {
		return nil
	}
	return values
}

func (b *Board) question(text string, answers func(string) bool) question {
	return question{text: text, end: b.protocol.LineEnd, answers: answers}
}

func (b *Board) ask(ctx context.Context, q question) (string, error) {
	if err := b.connect(ctx); err != nil {
		return "", err
	}
	return q.ask(ctx, b.link, nil)
}

// gap is the answer for a channel of which nothing has been heard.
func gap(err error, line string) answer { return answer{math.NaN(), err, line} }
