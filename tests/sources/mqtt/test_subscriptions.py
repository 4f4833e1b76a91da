import pytest

from pumpwarden.plant.load import load_plant
from pumpwarden.sources.mqtt.subscriptions import client_id, topics_of
from tests.plants import wired, write_plant


def share_of(folder, signals, **mqtt):
    return load_plant(write_plant(folder, defaults={"signals": signals}, mqtt=mqtt), share="P-2")


def test_a_share_subscribes_to_each_topic_that_could_carry_its_tags(tmp_path):
    assert topics_of(share_of(tmp_path, wired("flow"), topics=["plant/#"])) == ["plant", "plant/P-2/#"]


def test_a_share_asks_for_no_topic_that_the_plant_file_does_not(tmp_path):
    assert topics_of(share_of(tmp_path, wired("flow"), topics=["plant/+/flow"])) == ["plant/P-2/flow"]


@pytest.mark.parametrize(
    ("tag", "topics"),
    [("Channel1.{pump}.Flow", ["gateway/#"]), ("east/node/{pump}", ["spBv1.0/#"]), ("east/node/{pump}", ["#"])],
)
def test_a_share_keeps_the_filters_where_tags_do_not_tell_their_topics(tmp_path, tag, topics):
    assert topics_of(share_of(tmp_path, {"flow": {"tag": tag, "unit": "m3/h"}}, topics=topics)) == topics


def test_shares_of_one_plant_file_never_share_a_client_id(tmp_path):
    assert client_id(share_of(tmp_path, {}, client_id="works"), "abc") == "works-P-2"
    assert client_id(share_of(tmp_path, {}), "abc") == "pumpwarden-abc"
