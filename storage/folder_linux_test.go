package storage

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"deepcbridge/config"
)

// Over NFS, an exclusive flock becomes a write lock of fcntl on the same
// descriptor. A local disk makes the same demands of that.
func TestLockWouldHoldOverNFS(t *testing.T) {
	f := Open(&config.Rig{DataDir: t.TempDir()})
	unlock := must(f.Lock())
	defer func() { must(0, unlock()) }()
	lock := must(os.Stat(f.path("lock")))
	for _, link := range must(filepath.Glob("/proc/self/fd/*")) {
		if open, err := os.Stat(link); err == nil && os.SameFile(open, lock) {
			fd := must(strconv.Atoi(filepath.Base(link)))
			if err := unix.FcntlFlock(uintptr(fd), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}); err != nil {
				t.Errorf("a write lock fails: %v", err)
			}
			return
		}
	}
	t.Error("the lock file is not open")
}

func TestLockFileThatMayOnlyBeRead(t *testing.T) {
	f := Open(&config.Rig{DataDir: t.TempDir()})
	must(0, os.WriteFile(f.path("lock"), nil, 0o444))
	obeyPermissions(t)
	if _, err := os.OpenFile(f.path("lock"), os.O_RDWR, 0); !errors.Is(err, fs.ErrPermission) {
		t.Fatalf("opening it for writing gives %v", err)
	}
	unlock := must(f.Lock())
	if _, err := f.Lock(); err == nil || !strings.Contains(err.Error(), "another process") {
		t.Errorf("a second lock gives %v", err)
	}
	must(0, unlock())
}

// obeyPermissions takes root's right to write any file from the test's thread, which ends with the test.
func obeyPermissions(t *testing.T) {
	t.Helper()
	runtime.LockOSThread()
	header, rights := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	must(0, unix.Capget(&header, &rights[0]))
	rights[0].Effective &^= 1 << unix.CAP_DAC_OVERRIDE
	must(0, unix.Capset(&header, &rights[0]))
}
