//go:build !linux && !darwin

package serve

import (
	"errors"
	"io"
)

func newPTY(string) (io.ReadWriteCloser, error) {
	return nil, errors.New("the port does not exist, and this system cannot make one; name one end of a pair of ports")
}

func servedAlready(string) bool { return false }
