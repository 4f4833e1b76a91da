from tests.system.fault_run import fault_run
from tests.system.servers import Nats


def test_a_short_fault_run_loses_nothing_on_nats(tmp_path):
    assert fault_run(tmp_path, seed=7, kills=6, pumps=4, make_broker=Nats)["alarm events"] > 5
