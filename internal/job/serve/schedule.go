package serve

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"
)

// span is a number of messages or a length of real time. A message is a request
// from any client, or a line that the board streams.
type span struct {
	messages int
	time     time.Duration
}

func parseSpan(key, text string) (span, error) {
	if n, err := strconv.Atoi(text); err == nil && n > 0 {
		return span{messages: n}, nil
	}
	if d, err := time.ParseDuration(text); err == nil && (d > 0 || d == 0 && key == "at") {
		return span{time: d}, nil
	}
	return span{}, fmt.Errorf("write a number of messages or a time, like %s=20 or %[1]s=5s", key)
}

// moment is a point in the server's life, by both measures.
type moment span

// reached reports whether s has passed between two moments.
func (s span) reached(from, now moment) bool {
	return now.messages-from.messages >= s.messages && now.time-from.time >= s.time
}

// schedule says which messages a fault strikes. It begins with the first message
// from at on, lasts for length (zero is for ever), and begins again after every
// (zero is never). While it lasts it strikes each message with a chance.
type schedule struct {
	at, length, every span
	chance            float64

	begun bool
	since moment
}

func (s *schedule) strikes(now moment, random *rand.Rand) bool {
	switch {
	case !s.begun && !s.at.reached(moment{}, now):
		return false
	case !s.begun, s.every != span{} && s.every.reached(s.since, now):
		s.begun, s.since = true, now
	}
	over := s.length != span{} && s.length.reached(s.since, now)
	return !over && random.Float64() < s.chance
}
