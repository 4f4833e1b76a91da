from contextlib import closing

import numpy as np

from pumpwarden.engine.points import Points
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import START


def test_further_signals_are_kept_by_name_as_the_plant_file_changes(tmp_path):
    batches = [
        {"flow_m3h": 300},
        {"flow_m3h": 301, "seal_level": 55.5},
        {"flow_m3h": 302, "oil": 2, "seal_level": np.nan},
    ]
    with closing(Store(tmp_path)) as store:
        for number, fields in enumerate(batches):
            values, time = np.float32([list(fields.values())]).T, np.array([START + 10 * number * SECOND])
            store.history.append(Points(["P-1"], np.zeros(1, np.int32), time, tuple(fields), values))
        points = store.history.points("P-1")
    assert points.fields == ("flow_m3h", "oil", "seal_level")
    np.testing.assert_equal(points.values, [[300, 301, 302], [np.nan, np.nan, 2], [np.nan, 55.5, np.nan]])
