package wire

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// otherUsers names the other processes that have a port open, as far as /proc
// shows them: on Linux, those of the same user. It is only a hint, so whatever
// cannot be read is passed over.
func otherUsers(port string) string {
	device, err := filepath.EvalSymlinks(port)
	if err != nil {
		return ""
	}
	var names []string
	processes, _ := filepath.Glob("/proc/[0-9]*")
	for _, process := range processes {
		if pid := filepath.Base(process); pid != strconv.Itoa(os.Getpid()) && listensTo(process, device) {
			name, _ := os.ReadFile(filepath.Join(process, "comm"))
			names = append(names, fmt.Sprintf("%q, process %s", strings.TrimSpace(string(name)), pid))
		}
	}
	return strings.Join(names, " and ")
}

// listensTo reports whether a process has the device open, other than as the
// maker of a pseudo-terminal, which is its far end.
func listensTo(process, device string) (open bool) {
	files, _ := os.ReadDir(filepath.Join(process, "fd"))
	for _, file := range files {
		target, _ := os.Readlink(filepath.Join(process, "fd", file.Name()))
		if filepath.Base(target) == "ptmx" && strings.HasPrefix(device, "/dev/pts/") {
			return false
		}
		open = open || target == device
	}
	return open
}
