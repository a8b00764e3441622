// Package modbus reaches a rig through Modbus TCP, Modbus RTU on a serial port,
// or RTU over TCP.
//
// The requests of a cycle are planned once: neighbouring registers of one unit
// and table share a request, which ends at a hole in the map or at the protocol's
// limit, and never inside a value. Only functions 3, 4, 6 and 16 are sent, and
// only to registers that the rig file names.
package modbus
