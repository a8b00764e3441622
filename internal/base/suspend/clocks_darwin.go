package suspend

import "golang.org/x/sys/unix"

const awakeClock, wholeClock = unix.CLOCK_UPTIME_RAW, unix.CLOCK_MONOTONIC_RAW
