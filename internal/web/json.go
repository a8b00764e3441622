package web

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"strconv"
)

// number is null in JSON when it is missing (NaN) or no limit (infinite).
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if v := float64(n); !math.IsNaN(v) && !math.IsInf(v, 0) {
		return strconv.AppendFloat(nil, v, 'g', -1, 64), nil
	}
	return []byte("null"), nil
}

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
