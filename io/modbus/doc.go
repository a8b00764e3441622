// Package modbus reaches a rig through Modbus TCP, Modbus RTU or ASCII on a serial
// port, or RTU over TCP.
//
// The requests of a cycle are planned once: neighbouring registers of one unit
// and table share a request, which ends at a hole in the map or at the limit of the
// protocol or the device, and never inside a value. Only functions 1 to 6, 15 and
// 16 are sent, and only to registers and bits that the rig file names.
package modbus
