package wire_test

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/link/wire"
	"deepcbridge/internal/testing/linktest"
)

func TestEarlierReaderOfThePortIsNamedWhenRepliesVanish(t *testing.T) {
	path, _ := linktest.NullModem(t)
	port, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	monitor := exec.CommandContext(t.Context(), "cat")
	monitor.Stdin = port
	if err := monitor.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = monitor.Wait(), port.Close() }) // killed by the context

	d := config.Device{Link: config.LinkSerial, Address: path, Baud: 9600, StopBits: 1}
	link := wire.NewLink(d, wire.Dial(t.Context(), d))
	if err := link.Connect(t.Context()); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = link.Close() }()
	linktest.WantError(t, link.Silent(wire.ErrNoReply), "also open in", "process "+strconv.Itoa(monitor.Process.Pid))
}
