"""A pymodbus server, as a peer that shares no code with the project.

Usage: pymodbus_server.py tcp|rtuovertcp|rtu|ascii PORT. Prints its address when ready.

Units 1 to 4 use the orders ABCD, CDAB, BADC and DCBA. Their input registers hold,
from 0: int16 -1234, uint16 54321, int32 -123456789, uint32 3123456789,
float32 -50.125 and float64 pi. Their 300 holding registers start at zero.
Their 20 discrete inputs are their 20 coils, of which every third starts on.

Unit 5 is a plant in lockstep: each write of u (float32 ABCD, holding 0) moves
y (float32 ABCD, input 0) one step towards 20 + u/2, through two lags.
"""

import asyncio
import logging
import math
import random
import sys

from pymodbus.constants import Endian
from pymodbus.datastore import (
    ModbusSequentialDataBlock,
    ModbusServerContext,
    ModbusSlaveContext,
)
from pymodbus.framer.ascii_framer import ModbusAsciiFramer
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer
from pymodbus.payload import BinaryPayloadBuilder, BinaryPayloadDecoder
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer

READ_INPUT = 4


def constants(byteorder: str, wordorder: str) -> ModbusSlaveContext:
    values = BinaryPayloadBuilder(byteorder=byteorder, wordorder=wordorder)
    values.add_16bit_int(-1234)
    values.add_16bit_uint(54321)
    values.add_32bit_int(-123456789)
    values.add_32bit_uint(3123456789)
    values.add_32bit_float(-50.125)
    values.add_64bit_float(math.pi)
    bits = ModbusSequentialDataBlock(0, [k % 3 == 0 for k in range(20)])
    return ModbusSlaveContext(
        co=bits,
        di=bits,
        ir=ModbusSequentialDataBlock(0, values.to_registers()),
        hr=ModbusSequentialDataBlock(0, [0] * 300),
        zero_mode=True,
    )


class Plant(ModbusSlaveContext):
    def __init__(self) -> None:
        super().__init__(
            ir=ModbusSequentialDataBlock(0, [0, 0]),
            hr=ModbusSequentialDataBlock(0, [0, 0]),
            zero_mode=True,
        )
        self.noise = random.Random(1)
        self.heater = self.sensor = 20.0
        self.measure()

    def measure(self) -> None:
        y = BinaryPayloadBuilder(byteorder=Endian.Big)
        y.add_32bit_float(self.sensor + self.noise.gauss(0, 0.05))
        super().setValues(READ_INPUT, 0, y.to_registers())

    def setValues(self, fc_as_hex: int, address: int, values: list[int]) -> None:
        super().setValues(fc_as_hex, address, values)
        u = BinaryPayloadDecoder.fromRegisters(values, byteorder=Endian.Big)
        self.heater += 0.4 * (20 + u.decode_32bit_float() / 2 - self.heater)
        self.sensor += 0.2 * (self.heater - self.sensor)
        self.measure()


async def serve(link: str, port: str) -> None:
    units = {
        1: constants(Endian.Big, Endian.Big),
        2: constants(Endian.Big, Endian.Little),
        3: constants(Endian.Little, Endian.Big),
        4: constants(Endian.Little, Endian.Little),
        5: Plant(),
    }
    context = ModbusServerContext(slaves=units, single=False)
    if link in ("rtu", "ascii"):
        framer = ModbusRtuFramer if link == "rtu" else ModbusAsciiFramer
        server = ModbusSerialServer(context, framer, port=port, baudrate=19200)
        await server.start()
        print(port, flush=True)
        await server.serve_forever()
    else:
        framer = ModbusSocketFramer if link == "tcp" else ModbusRtuFramer
        server = ModbusTcpServer(context, framer, address=("127.0.0.1", 0))
        serving = asyncio.create_task(server.serve_forever())
        await server.serving
        print("%s:%d" % server.server.sockets[0].getsockname(), flush=True)
        await serving


logging.disable(logging.ERROR)  # It takes every client's leaving for one.
asyncio.run(serve(sys.argv[1], sys.argv[2]))
