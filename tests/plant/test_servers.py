"""The sections `opcua` and `modbus`."""

import sys

import pytest

from pumpwarden.errors import InputError
from pumpwarden.plant.load import load_plant
from pumpwarden.sources.servers import links_of
from tests.plants import write_plant

PLC = {"name": "plc", "url": "opc.tcp://127.0.0.1"}
DRIVE = {"name": "drive", "url": "tcp://127.0.0.1", "registers": {"flow": {"address": 0}}}


def plant_file(folder, *tags, **sections):
    pumps = {
        f"P-{n}": {"signals": {"flow": {"tag": tag, "unit": "l/s"}}} for n, tag in enumerate(tags or ["drive/flow"])
    }
    return write_plant(folder, pumps, defaults={}, **sections)


def register(**keys):
    return {"modbus": DRIVE | {"registers": {"flow": {"address": 0} | keys}}}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"opcua": PLC | {"url": "opc.tcp://me:secret@host"}}, r"opcua.url: expected a host .* with no login"),
        ({"opcua": [PLC | {"url": "127.0.0.1:4840"}]}, r"opcua\[1\].url: .* such as opc.tcp://"),
        ({"opcua": PLC | {"security": "none", "fingerprint": "a" * 64}}, "does nothing with security: none"),
        ({"opcua": PLC | {"fingerprint": "abc"}}, "expected 64 hexadecimal digits"),
        ({"opcua": PLC | {"name": "drive"}, "modbus": DRIVE}, 'two servers are called "drive"'),
        (register(type="float"), 'did you mean "float'),
        (register(type="float32", bit=1), "a float32 has no such bit"),
        (register(table="coil", type="int16"), "holds single bits"),
        (register(address=65535, type="int32"), "past the last register"),
    ],
)
def test_a_mistake_gets_its_cure(tmp_path, sections, message):
    with pytest.raises(InputError, match=message) as caught:
        load_plant(plant_file(tmp_path, **sections))
    assert "secret" not in str(caught.value)


def test_a_tag_that_no_source_can_give_is_warned_of(tmp_path):
    tags = "drive/flow", "drive/flwo", "plc/ns=2;s=A/B", "plc/P1.Flow", "FT-1"
    warnings = load_plant(plant_file(tmp_path, *tags, opcua=PLC, modbus=DRIVE)).warnings
    assert [warning.split(": ", 1)[1].split(";")[0] for warning in warnings] == [
        'modbus drive has no register "flwo"',
        '"P1.Flow" is no node id',
        "there is no broker",
    ]
    for mqtt in ({}, {"username": "me", "password": "${NOT_SET}"}):
        assert load_plant(plant_file(tmp_path, "FT-1", modbus=DRIVE, mqtt=mqtt), offline=True).warnings == ()


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("pumpwarden.sources.modbus", "pymodbus"))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "pymodbus", None)
    with pytest.raises(InputError, match=r'pip install "\.\[modbus\]"'):
        links_of(load_plant(plant_file(tmp_path, modbus=DRIVE)), tmp_path)
