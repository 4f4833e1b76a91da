"""Which registers share a request, and when a value counts as word-swapped."""

import math
import struct

from hypothesis import given, settings
from hypothesis import strategies as st

from pumpwarden.plant.settings.servers import Modbus
from pumpwarden.sources.modbus.registers import Value, blocks_of


def values_of(registers):
    device = Modbus(
        name="drive", url="tcp://127.0.0.1", registers=dict(zip(map(str, range(999)), registers, strict=False))
    )
    return [Value(name, device) for name in device.registers]


def test_a_counter_that_passes_a_round_number_is_not_taken_for_swapped():
    [counter] = values_of([{"address": 0, "type": "uint32"}])
    counts = list(range(131_068, 131_076))  # 131,072 is 0x00020000
    assert [counter.decoded(divmod(count, 65536)) for count in counts] == counts


def test_a_swapped_float_stays_bad_when_it_happens_to_look_sound_but_its_zero_is_good():
    [flow] = values_of([{"address": 0, "type": "float32"}])
    sent = [struct.unpack(">2H", struct.pack(">f", value))[::-1] for value in (123.5, 80.25, 0)]
    read = [flow.decoded(words) for words in (*sent, (0x42F7, 0x42F7 + 1))]
    assert [math.isnan(each) for each in read] == [True, True, False, True]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 14), st.sampled_from(["int16", "float64"])), min_size=1, max_size=60))
def test_every_value_lies_whole_in_one_request_of_at_most_125_registers(steps):
    addresses = [sum(step for step, _ in steps[: count + 1]) for count in range(len(steps))]
    values = values_of(
        [{"address": address, "type": kind} for address, (_, kind) in zip(addresses, steps, strict=True)]
    )
    blocks = blocks_of(values)
    assert [value for block in blocks for value in block.values] == values
    for block in blocks:
        assert block.count <= 125
        assert all(
            block.start <= each.register.address <= block.start + block.count - each.register.count
            for each in block.values
        )
