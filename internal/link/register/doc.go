// Package register lists a rig's Modbus registers, and converts between their
// 16-bit words and engineering values, for clients and servers alike.
package register
