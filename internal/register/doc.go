// Package register converts between engineering values and the 16-bit words of
// Modbus registers, for clients and servers alike.
package register
