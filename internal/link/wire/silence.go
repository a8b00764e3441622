package wire

import (
	"io"
	"time"

	"deepcbridge/internal/base/rescue"
)

// EndBySilence returns a stream in which a line end follows every burst of bytes,
// once nothing more has come for that long.
func EndBySilence(stream io.ReadWriteCloser, silence time.Duration) io.ReadWriteCloser {
	r, w := io.Pipe()
	chunks := make(chan []byte)
	var cause error // of the end of chunks
	go func() {
		defer close(chunks)
		cause = rescue.Call(func() error {
			for {
				chunk := make([]byte, 256)
				n, err := stream.Read(chunk)
				if n > 0 {
					chunks <- chunk[:n]
				}
				if err != nil {
					return err
				}
			}
		})
	}()
	go func() {
		var silent <-chan time.Time // nil between two bursts
		for {
			// A write fails only when the reader is gone, and then the chunks end too.
			select {
			case <-silent:
				_, _ = w.Write([]byte{'\n'})
				silent = nil
			case chunk, open := <-chunks:
				if !open {
					w.CloseWithError(cause) // A burst that the end cut short is no line.
					return
				}
				_, _ = w.Write(chunk)
				silent = time.After(silence)
			}
		}
	}()
	return ended{stream, r}
}

type ended struct {
	io.ReadWriteCloser
	lines *io.PipeReader
}

func (e ended) Read(b []byte) (int, error) { return e.lines.Read(b) }

func (e ended) Close() error {
	_ = e.lines.Close() // never fails
	return e.ReadWriteCloser.Close()
}
