import gc
import weakref

from pumpwarden.engine.engine import Engine
from tests.plants import make_plant


def test_nothing_keeps_a_plant_s_designs_once_a_reload_has_replaced_it(tmp_path):
    plant = make_plant(tmp_path, {"metered": {}, "estimated": {"signals": {"flow": None}}})
    Engine(plant)
    designs = [weakref.ref(pump.design) for pump in plant.pumps]
    del plant
    gc.collect()
    assert [design() for design in designs] == [None, None]
