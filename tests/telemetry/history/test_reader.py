import contextlib
import itertools
import random

import polars as pl
import pytest

from pumpwarden.errors import InputError
from tests.telemetry.history.test_layouts import FORMS, SHEET, workbook


def line(second, *values):
    return ",".join([f"2026-03-14 06:{second // 60:02}:{second % 60:02}", *map(str, values)]) + "\n"


@pytest.mark.parametrize("seed", range(6))
def test_unsorted_repeated_and_overlapping_files_give_each_reading_once_in_order(folder, small_chunks, seed):
    chance = random.Random(seed)
    rows = [line(second, second, -second) for second in range(300)]
    mixed = rows + chance.sample(rows, 50)
    if seed % 2:
        chance.shuffle(mixed)
    cuts = [0, *sorted(chance.sample(range(1, 350), 2)), 350]
    files = ["time,flow,head\n" + "".join(mixed[start:end]) for start, end in itertools.pairwise(cuts)]
    chance.shuffle(files)
    steps = []
    assert folder.values(*files, progress=steps.append) == [value for n in range(300) for value in (n, -n)]
    assert len(folder.batches) > 5
    assert max(map(len, folder.batches)) <= 61
    assert all(one.time[-1] < other.time[0] for one, other in itertools.pairwise(folder.batches))
    assert folder.summary.startswith("Used 350 of 350 rows.\nLeft out 100 repeated readings.\n")
    assert folder.reader.last_time - folder.reader.first_time == 299_000_000
    assert steps == sorted(steps)
    assert steps[-1] == 1


def test_files_of_different_tags_share_their_instants(folder, small_chunks):
    flow, head = (f"time,{name}\n" + "".join(line(n, n) for n in range(200)) for name in ("flow", "head"))
    assert folder.values(head, flow) == [n for n in range(200) for _ in range(2)]
    assert all(len(batch) % 2 == 0 for batch in folder.batches)


def test_of_two_values_for_one_instant_the_later_row_wins_and_is_reported(folder):
    assert folder.values("time,flow\n" + line(1, 5) + line(0, 4) + line(1, 6), tags=["flow"]) == [4, 6]
    assert (
        '1 reading where a later row gives another value for the same tag and time (first: "flow" at' in folder.summary
    )


def test_an_empty_file_among_others_is_reported(folder):
    assert folder.values("time,flow\n", "time,flow\n" + line(0, 4)) == [4]
    assert "Skipped 1.csv: it has no rows of data." in folder.summary


def test_a_missing_file_is_named(folder):
    with pytest.raises(InputError, match=r"absent\.csv: there is no such file"):
        folder.read(folder.path / "absent.csv")


def damaged(data, chance):
    pieces = [
        b'"',
        b",",
        b";",
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        b"\t",
        b" ",
        b"9" * 30,
        b"-",
        b"(",
        b"time",
        b"quality",
        b"",
    ]
    for _ in range(chance.randint(1, 5)):
        at = chance.randrange(len(data) + 1)
        data = data[:at] + chance.choice(pieces) + data[at + chance.choice([0, 0, 1, 3, 20]) :]
    return data


def samples(path):
    pl.DataFrame({"time": ["2026-03-14 06:00"], "flow": [1.5]}).write_parquet(path / "sample.parquet")
    texts = [form.encode() if isinstance(form, str) else form for form in FORMS.values()]
    return [*texts, (path / "sample.parquet").read_bytes(), workbook(path, data=SHEET).read_bytes()]


def test_a_damaged_file_is_read_or_refused_but_never_crashes(folder):
    chance, read = random.Random(1), 0
    for data in samples(folder.path) * 6:
        with contextlib.suppress(InputError):
            times = folder.times(
                damaged(data, chance), tags=chance.choice([None, ("flow", "head")]), zone="Europe/Oslo"
            )
            assert times == sorted(times)
            read += 1
    assert read > 50
