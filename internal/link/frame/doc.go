// Package frame reads and writes Modbus messages: the protocol data units of
// functions 1 to 6, 15 and 16, and their RTU and ASCII framing.
//
// The standard ends an RTU frame with 3.5 characters of silence. USB adapters and
// TCP gateways do not keep such timing, so frames are found by their content:
// unit, function, length and checksum.
package frame
