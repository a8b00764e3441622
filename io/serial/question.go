package serial

import (
	"context"
	"fmt"

	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/wire"
)

// question is a line that the board answers with a line. It is a wire.Request.
type question struct {
	text, end string
	// answers tells the reply from the board's other lines.
	answers func(line string) bool
	// announces, if not nil, tells a line that is followed by one that nobody asked for.
	announces func(line string) bool
}

// usualReply is the length in bytes that the timeout allows for beyond itself.
const usualReply = 64

func (q question) Bytes() []byte  { return []byte(q.text + q.end) }
func (q question) Unit() uint8    { return 0 }
func (q question) ReplySize() int { return usualReply }

func (q question) Find(b []byte) (start, end int, ok bool) {
	for unasked := false; ; {
		line, size := lines.Next(b[start:])
		if size == 0 {
			return 0, 0, false
		}
		if !unasked && q.answers(line) {
			return start, start + size, true
		}
		if line != "" {
			unasked = q.announces != nil && q.announces(line)
		}
		start += size
	}
}

// ask returns the answer. The link must have been connected.
func (q question) ask(ctx context.Context, link *wire.Link, fence wire.Request) (string, error) {
	reply, err := link.Ask(ctx, q, fence)
	if err != nil {
		return "", fmt.Errorf("sent %q: %w", q.text, err)
	}
	line, _ := lines.Next(reply)
	return line, nil
}
