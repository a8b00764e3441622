// Package serve is the far end of every link: it offers a rig's emulated plant
// in the rig's own protocol, and misbehaves on request.
//
// Each of the rig's devices is a station, and all of them work the one plant.
//
// It frames Modbus TCP itself. A library's server cannot tell function 6 from
// 16, leave a request unanswered or damage a reply, and does not tell the port
// that it bound.
package serve
