package web

import (
	"encoding/json"
	"fmt"
	"net/http"

	"deepcbridge/internal/base/nullable"
)

// number is null in JSON when it is missing, or a limit that is not set.
type number = nullable.Float

func numbers(values []float64) []number { return every(values, 0, 1) }

// every returns values[first], values[first+stride] and so on.
func every(values []float64, first, stride int) []number {
	picked := make([]number, 0, len(values)/stride)
	for i := first; i < len(values); i += stride {
		picked = append(picked, number(values[i]))
	}
	return picked
}

func reply[Body any](w http.ResponseWriter, status int, body Body) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // Only a client that has left can fail this.
}

type refusal struct {
	Error string `json:"error"`
}

func refuse(w http.ResponseWriter, status int, format string, args ...any) {
	reply(w, status, refusal{fmt.Sprintf(format, args...)})
}
