// Package serve is the far end of every link: it offers a rig's emulated plant
// in the rig's own protocol, and misbehaves on request.
//
// It frames Modbus TCP itself. The library's server cannot tell function 6 from
// 16, leave a request unanswered or damage a reply, and does not tell the port
// that it bound. In return the library, as our client, is an independent peer.
package serve
