package cli

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

func closedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA)
}

// On Windows a closed pipe shows at the next write.
func awaitHangUp(*os.File) bool { return false }
