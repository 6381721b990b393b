"""Modbus TCP. pymodbus frames, decodes and answers each request; the connection is ours.

Its own server hunts for a frame in whatever comes, so a web page could hide a write in a POST to
this port, and it limits neither connections nor requests. Here a connection ends at the first
header that is not Modbus.
"""

import asyncio
import contextlib
import struct
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU

from loopblocks_tools.link.client import Client
from loopblocks_tools.link.errors import LinkError, Refused
from loopblocks_tools.serve.guard import RateLimit
from loopblocks_tools.serve.hub import Busy, Hub, HubChannel
from loopblocks_tools.serve.modbus_writes import write
from loopblocks_tools.serve.registers import UNITS, NotWritable, registers_of

MOST_CONNECTIONS = 32
_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length of the rest, unit
_LONGEST = 254  # of that rest, by the standard
_IDLE_S = 600.0
_READS, _WRITES = (3, 4), (6, 16)
_EXCEPTIONS = {
    NotWritable: ExcCodes.ILLEGAL_ADDRESS,
    Busy: ExcCodes.DEVICE_BUSY,
    Refused: ExcCodes.ILLEGAL_VALUE,
    LinkError: ExcCodes.GATEWAY_NO_RESPONSE,
}


class Gateway:
    def __init__(self, hub: Hub, writable: bool) -> None:
        self._hub = hub
        self._functions = _READS + _WRITES if writable else _READS
        self._framer = FramerSocket(DecodePDU(is_server=True))
        self._requests, self._changes = RateLimit(200, 400), RateLimit(10, 30)
        self._connections: set[asyncio.StreamWriter] = set()

    def close(self) -> None:
        for writer in self._connections:
            writer.transport.abort()

    async def converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """One request at a time, so a client that reads nothing is soon read no more."""
        self._connections.add(writer)
        with contextlib.suppress(EOFError, OSError, asyncio.CancelledError):
            caller = (writer.get_extra_info("peername") or [""])[0]
            admitted = len(self._connections) <= MOST_CONNECTIONS
            while admitted:
                async with asyncio.timeout(_IDLE_S):
                    await writer.drain()
                    header = await reader.readexactly(_HEADER.size)
                    transaction, protocol, length, unit = _HEADER.unpack(header)
                    if protocol or not 2 <= length <= _LONGEST:
                        break
                    request = await reader.readexactly(length - 1)
                response = await self._answer(caller, unit, request)
                response.transaction_id, response.dev_id = transaction, unit
                writer.write(self._framer.buildFrame(response))
                await asyncio.sleep(0)  # one who never pauses must not keep a stop waiting
        self._connections.discard(writer)
        writer.close()

    async def _answer(self, caller: str, unit: int, request: bytes) -> ModbusPDU:
        function = request[0]
        if not self._requests.allows(caller):
            return ExceptionResponse(function, ExcCodes.DEVICE_BUSY)
        if unit not in UNITS:
            return ExceptionResponse(function, ExcCodes.GATEWAY_PATH_UNAVIABLE)
        if function not in self._functions:
            return ExceptionResponse(function, ExcCodes.ILLEGAL_FUNCTION)
        if function in _WRITES and not self._changes.allows(caller):
            return ExceptionResponse(function, ExcCodes.DEVICE_BUSY)
        try:
            decoded = self._framer.decoder.decode(request)
        except ModbusException:
            return ExceptionResponse(function, ExcCodes.ILLEGAL_VALUE)
        store: Any = _Store(self._hub)
        return await decoded.datastore_update(store, unit)


class _Store:
    """What pymodbus reads and writes through, for one request."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._channel = hub, HubChannel(hub)
        self._written: list[int] = []

    async def async_getValues(
        self, unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        if self._written:
            return self._written  # the reply to a write is its echo
        hub = self._hub
        layout, fresh, latest = hub.layout, hub.fresh_for(), hub.latest
        if not (fresh and latest):
            return ExcCodes.GATEWAY_NO_RESPONSE
        registers, wanted = registers_of(layout, latest), range(address, address + count)
        if not all(each in registers for each in wanted):
            return ExcCodes.ILLEGAL_ADDRESS
        return [registers[each] for each in wanted]

    async def async_setValues(
        self, unit: int, function: int, address: int, words: list[int]
    ) -> ExcCodes | None:
        try:
            await asyncio.to_thread(self._write, address, words)
        except (Refused, LinkError) as error:
            # The reply has room for a number only, so the reason goes where it can be read.
            self._hub.journal.note(self._hub.now, f"Modbus write to {address} refused: {error}")
            return next(code for kind, code in _EXCEPTIONS.items() if isinstance(error, kind))
        self._written = words
        return None

    def _write(self, address: int, words: list[int]) -> None:
        if not self._hub.fresh_for():
            raise LinkError("the board is silent")
        write(Client(self._channel), self._hub.layout, address, words)
