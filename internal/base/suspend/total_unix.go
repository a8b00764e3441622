//go:build linux || darwin

package suspend

import (
	"time"

	"golang.org/x/sys/unix"
)

func total() time.Duration {
	var awake, all unix.Timespec
	if unix.ClockGettime(awakeClock, &awake) != nil || unix.ClockGettime(wholeClock, &all) != nil {
		return 0
	}
	return time.Duration(all.Nano() - awake.Nano())
}
