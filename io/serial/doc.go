// Package serial reaches a rig through a board that speaks lines of text on a
// serial port or through TCP. A [Board] speaks whatever the rig file describes, asked or
// streaming. A [TCLab] speaks the protocol of that kit's stock firmware.
//
// What is sent is exact: plain decimals, and only the lines that are configured.
// What is received may have any line ends, and may be mixed with banners, echoes
// and debugging output.
package serial
