"""Reads a Modbus TCP device. This is the only place that speaks to one, and it can send nothing but the four reads."""

import logging
import math
import socket
from collections.abc import Iterable

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from pumpwarden.plant.settings.servers import Modbus
from pumpwarden.sources.link import LinkError, unreachable
from pumpwarden.sources.modbus.registers import Block, Value, blocks_of

ANSWER_WITHIN = 3.0  # s

_READS = frozenset((1, 2, 3, 4))  # function codes: coils, discrete inputs, holding registers, input registers
_FUNCTION_AT = 7  # in a frame, after its header
_ILLEGAL_ADDRESS, _ILLEGAL_COUNT = 2, 3
_NOTHING_BEHIND_GATEWAY = (10, 11)
_REFUSALS = {
    1: "is in a table that the device does not have; check table",
    _ILLEGAL_ADDRESS: "is at an address that the device does not have; addresses count from 0, so 40001 is 0",
    _ILLEGAL_COUNT: "is refused by the device; check its address and type",
}

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs each failure, which health reports once


def read_only_client(device: Modbus) -> ModbusTcpClient:
    """A client whose every frame is looked at on its way to the socket."""

    def only_reads(sending: bool, frame: bytes) -> bytes:
        if sending and frame[_FUNCTION_AT] not in _READS:
            raise PermissionError(f"Modbus function {frame[_FUNCTION_AT]} is not a read, and pumpwarden only reads")
        return frame

    return ModbusTcpClient(device.host, port=device.port, timeout=ANSWER_WITHIN, retries=0, trace_packet=only_reads)


class Device:
    """Some registers of one device. It connects when it must."""

    def __init__(self, settings: Modbus, names: Iterable[str]) -> None:
        self._settings, self._client = settings, read_only_client(settings)
        self._values = [Value(name, settings) for name in names]
        self._blocks: list[Block] = []

    def poll(self) -> tuple[dict[str, float], dict[str, str]]:
        """Each register's value, NaN for a bad one, and the faults of those. Raises LinkError."""
        was_open = self._client.connected
        try:
            return self._poll()
        except LinkError:
            self.close()
            if not was_open:
                raise
        return self.poll()  # many devices close a connection that has been idle, and one answer may get lost

    def close(self) -> None:
        self._client.close()

    def _poll(self) -> tuple[dict[str, float], dict[str, str]]:
        self._connect()
        numbers, faults = dict.fromkeys((value.name for value in self._values), math.nan), dict[str, str]()
        waiting, read = self._blocks[::-1], []
        while waiting:
            answer = self._read(block := waiting.pop())
            if answer in (_ILLEGAL_ADDRESS, _ILLEGAL_COUNT) and len(block.values) > 1:
                waiting += block.halves()[::-1]  # one wrong address, or a hole between two, must not spoil the others
                continue
            read.append(block)
            for value in block.values:
                if isinstance(answer, int):
                    faults[value.name] = _REFUSALS.get(answer, f"gets Modbus exception {answer}; check the device")
                    continue
                first = value.register.address - block.start
                number = value.decoded(answer[first : first + value.register.count])
                if value.hint:
                    faults[value.name] = value.hint
                if math.isfinite(number):
                    numbers[value.name] = number
        self._blocks = read
        return numbers, faults

    def _connect(self) -> None:
        if not self._client.connected:
            try:  # the client's own connect would keep the cause to itself
                self._client.socket = socket.create_connection(
                    (self._settings.host, self._settings.port), ANSWER_WITHIN
                )
            except OSError as error:
                raise unreachable(error) from None
            self._blocks = blocks_of(self._values)

    def _read(self, block: Block) -> list[int] | int:
        """The block's words or bits, or the code with which the device refuses."""
        client, unit = self._client, self._settings.unit
        read = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[block.table]
        try:
            answer = read(block.start, count=block.count, device_id=unit)
        except (ModbusException, OSError):
            raise LinkError(
                f"gives no Modbus answer for unit {unit}; check unit and the port, and the device"
            ) from None
        if answer.isError() and answer.exception_code in _NOTHING_BEHIND_GATEWAY:
            raise LinkError(f"is a gateway that cannot reach unit {unit}; check unit, and the device behind it")
        if answer.isError():
            return answer.exception_code
        words = [int(word) for word in (answer.bits if block.values[0].register.is_bit else answer.registers)]
        return words if len(words) >= block.count else _ILLEGAL_COUNT
