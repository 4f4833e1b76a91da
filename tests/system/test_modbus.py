"""Modbus TCP, against npm's modbus-serial."""

import math
from contextlib import closing

import pytest

from pumpwarden.plant.settings.servers import Modbus
from pumpwarden.sources.modbus import device as device_module
from pumpwarden.sources.modbus.device import Device, read_only_client
from pumpwarden.sources.modbus.link import ModbusLink
from tests.system.plcs import ModbusDevice, Watched
from tests.system.servers import wait_until


@pytest.fixture
def plc(tmp_path):
    with ModbusDevice(tmp_path) as server:
        yield server


def settings(plc, registers, **keys):
    return Modbus(name="drive", url=plc.url, every="0.1 s", registers=registers, **keys)


def polled(plc, registers, times=1, **keys):
    with closing(Device(settings(plc, registers, **keys), registers)) as device:
        return [device.poll() for _ in range(times)][-1]


def test_every_type_and_order_gives_the_number_that_node_wrote(plc):
    low = {"word_order": "low_first"}
    cases = [
        ({"type": "uint16"}, 65000, "writeUInt16BE", []),
        ({"type": "int16"}, -1480, "writeInt16BE", []),
        ({"type": "int32"}, -100_001, "writeInt32BE", []),
        ({"type": "uint32", **low}, 4_000_000_001, "writeUInt32LE", ["swap16"]),
        ({"type": "int64"}, -(2**40) - 5, "writeBigInt64BE", []),
        ({"type": "uint64", **low}, 2**40 + 5, "writeBigUInt64LE", ["swap16"]),
        ({"type": "float32"}, 123.5, "writeFloatBE", []),
        ({"type": "float32", **low}, 123.5, "writeFloatLE", ["swap16"]),
        ({"type": "float32", "byte_order": "low_first"}, -0.375, "writeFloatBE", ["swap16"]),
        ({"type": "float32", "byte_order": "low_first", **low}, 123.5, "writeFloatLE", []),
        ({"type": "float64", "table": "input"}, 0.1, "writeDoubleBE", []),
    ]
    registers = {str(n): {"address": 20 * n, **keys} for n, (keys, *_) in enumerate(cases)}
    for register, (_, value, write, swap) in zip(registers.values(), cases, strict=True):
        plc.do(table=register.get("table", "holding"), address=register["address"], value=value, write=write, swap=swap)
    assert polled(plc, registers) == ({str(n): case[1] for n, case in enumerate(cases)}, {})


def test_bits_come_from_coils_discrete_inputs_and_status_words(plc):
    plc.do(table="coil", address=7, value=1)
    plc.do(table="coil", address=8, value=0)
    plc.do(table="discrete", address=7, value=1)
    plc.do(address=7, value=0b100)
    registers = {
        f"{table} {at}": {"table": table, "address": at} for table, at in (("coil", 7), ("coil", 8), ("discrete", 7))
    }
    registers |= {f"bit {bit}": {"address": 7, "bit": bit} for bit in (1, 2)}
    assert polled(plc, registers)[0] == {"coil 7": 1, "coil 8": 0, "discrete 7": 1, "bit 1": 0, "bit 2": 1}


def test_neighbours_share_a_request_and_a_wrong_address_spoils_no_other(plc):
    for address in (100, 101, 102, 103, 104, 500, 503):
        plc.do(address=address, value=address)
    registers = {str(address): {"address": address} for address in (104, 100, 102, 500, 501, 503)}
    numbers, faults = polled(plc, registers, times=2)
    assert math.isnan(numbers.pop("501"))
    assert numbers == {name: int(name) for name in ("100", "102", "104", "500", "503")}
    assert list(faults) == ["501"] and "addresses count from 0" in faults["501"]
    second_poll = [f"function 3 at {start}" for start in ("100 for 5", "500 for 1", "501 for 1", "503 for 1")]
    assert plc.requests()[-4:] == second_poll


@pytest.mark.parametrize(
    ("kind", "value", "write"), [("float32", 123.5, "writeFloatLE"), ("int32", 1480, "writeInt32LE")]
)
def test_a_word_swapped_value_is_bad_and_gets_a_hint(plc, kind, value, write):
    plc.do(address=0, value=value, write=write, swap=["swap16"])
    numbers, faults = polled(plc, registers := {"flow": {"address": 0, "type": kind}})
    assert math.isnan(numbers["flow"])
    assert "looks word-swapped" in faults["flow"] and "word_order: low_first" in faults["flow"]
    assert polled(plc, registers, word_order="low_first") == ({"flow": value}, {})


def test_no_write_can_leave(plc):
    plc.do(address=0, value=1)
    with closing(read_only_client(settings(plc, {"a": {"address": 0}}))) as client:
        for write in (
            lambda: client.write_register(0, 5),
            lambda: client.write_registers(0, [5, 6]),
            lambda: client.write_coil(0, True),
            lambda: client.write_coils(0, [True]),
            lambda: client.mask_write_register(address=0),
            lambda: client.readwrite_registers(read_count=1, values=[5]),
            client.diag_force_listen_only,
        ):
            with pytest.raises(PermissionError, match="only reads"):
                write()
        assert client.read_holding_registers(0).registers == [1]
    assert wait_until(plc.requests) == ["function 3 at 0 for 1"]


def test_a_frozen_or_restarted_device_is_unknown_and_is_joined_again(plc, monkeypatch):
    monkeypatch.setattr(device_module, "ANSWER_WITHIN", 0.5)
    plc.do(address=0, value=1)
    with Watched(ModbusLink(settings(plc, {"a": {"address": 0}}), {"a": 0})) as watched:
        watched.wait_for("a", 1)
        with plc.frozen():
            watched.wait_for("a", None)
            assert "gives no Modbus answer for unit 1" in wait_until(lambda: watched.link.trouble)
        watched.wait_for("a", 1)
        plc.kill()
        watched.wait_for("a", None)
        plc.start().do(address=0, value=2)
        watched.wait_for("a", 2)
        assert watched.link.connected and not watched.link.trouble
