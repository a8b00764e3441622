package suspend

import "golang.org/x/sys/unix"

const awakeClock, wholeClock = unix.CLOCK_MONOTONIC, unix.CLOCK_BOOTTIME
