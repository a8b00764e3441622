// Package wire carries requests and replies over a byte stream that numbers
// neither: a serial port, or a TCP connection to a gateway that stands for one.
// It adds deadlines, reconnection, pauses, and a defence against late replies.
package wire
