//go:build !linux && !darwin

package suspend

import "time"

// On Windows the monotonic clock counts the sleep, which shows as missed deadlines.
func total() time.Duration { return 0 }
