"""What brokers other than Mosquitto may do. Packets are laid out by hand, from the MQTT 3.1.1 and 5 standards."""

import random
import socket

import pytest

from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.sources.mqtt import client
from tests.sources.mqtt.stand_in import SUBSCRIBE, UNSUBSCRIBE, StandIn, packet, text

MANY = [f"plant/P-{number}/#" for number in range(20)]


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_each_message_is_answered_by_its_own_qos_and_only_once_it_is_on_disk(version):
    properties = b"\x02\x01\x01" * (version == "5")  # the payload is UTF-8
    with StandIn(version=version) as broker:
        broker.subscribed()
        broker.say(
            *(
                packet(0x30 | qos << 1, text("p") + bytes([1, qos]) * (qos > 0) + properties + b"12")
                for qos in (2, 0, 1)
            )
        )
        broker.until(lambda: len(broker.messages) == 3)
        assert broker.messages == [("p", b"12", False)] * 3
        broker.say(packet(0x62, b"\0\x09"))  # the PUBREL of a message from before a restart
        assert broker.heard() == [b"\x70\2\0\x09"]  # PUBCOMP, and nothing else yet
        broker.session.acknowledge()
        assert broker.heard(2) == [b"\x50\2\1\2", b"\x40\2\1\1"]  # PUBREC and PUBACK


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_messages_of_any_size_arrive_whole_and_in_order_however_the_stream_is_cut(version):
    rng, properties = random.Random(1), b"\0" * (version == "5")
    sizes = [*range(115, 130), *range(16_372, 16_386), 0, 1, 70_000] * 2  # about each step of the length's encoding
    payloads = [rng.randbytes(size) for size in rng.sample(sizes, len(sizes))]
    stream = b"".join(
        packet(0x32 | number % 2, text("p") + (number + 1).to_bytes(2) + properties + payload)
        + b"\xd0\0" * (number % 7 == 0)
        for number, payload in enumerate(payloads)
    )  # D0 00 is PINGRESP
    with StandIn(version=version) as broker:
        broker.subscribed()
        while stream:
            cut = rng.choice([1, 2, 100, 20_000, 50_000])
            broker.say(stream[:cut])
            stream = stream[cut:]
            broker.session.read(0.01, float("inf"))
        broker.until(lambda: len(broker.messages) == len(payloads))
        assert broker.messages == [("p", payload, number % 2 == 1) for number, payload in enumerate(payloads)]


def test_a_malformed_message_ends_the_connection_after_those_before_it_and_a_bad_topic_is_counted():
    with StandIn() as broker:
        broker.subscribed()
        broker.say(packet(0x30, b"\0\1\xff1"), packet(0x30, text("p") + b"1"), packet(0x32, b"\0\x09p"))
        assert "is lost" in broker.until(broker.health.failures)["mqtt"]
        assert (broker.messages, broker.health.counts["bad_topics"]) == ([("p", b"1", False)], 1)


@pytest.mark.parametrize(("properties", "sizes"), [(b"", [8, 8, 4]), (b"\x27\0\0\0\x64", [6, 6, 6, 2])])
def test_filters_go_eight_at_a_time_and_within_the_brokers_packet_size(properties, sizes):
    with StandIn(MANY, version="5") as broker:
        broker.accept(properties=properties)
        sent = broker.heard(len(sizes))
        assert [len(broker.filters_in(each)) for each in sent] == sizes
        assert [topic for each in sent for topic in broker.filters_in(each)] == MANY


def test_a_share_whose_filters_are_too_many_for_the_broker_takes_those_of_the_plant_file():
    with StandIn(MANY, wider=["plant/#"]) as broker:
        broker.accept()
        for subscribe, code in zip(broker.heard(3), (1, 1, 0x80), strict=True):
            broker.grant(subscribe, code)
        *dropped, wider = broker.heard(4)
        assert [each[0] >> 4 for each in (*dropped, wider)] == [UNSUBSCRIBE] * 3 + [SUBSCRIBE]
        assert broker.filters_in(wider) == ["plant/#"]
        broker.grant(wider)
        broker.until(lambda: not broker.health.failures())


@pytest.mark.parametrize(("seconds", "warned"), [(8 * 3600, True), (7 * 86400, False)])
def test_a_shorter_session_than_was_asked_for_is_a_warning(seconds, warned):
    with StandIn(version="5") as broker:
        broker.subscribed(properties=b"\x11" + seconds.to_bytes(4))
        assert ("session for only 8 h, not the 7 days" in str(broker.health.warnings())) == warned
        assert b"\x27" + client.LARGEST_PACKET.to_bytes(4) in broker.connect  # Maximum Packet Size


def test_a_broker_without_wildcards_is_asked_only_for_plain_topics():
    with StandIn(["plant/#", "tank/level"], version="5") as broker:
        broker.accept(properties=b"\x28\0")
        (subscribe,) = broker.heard()
        assert broker.filters_in(subscribe) == ["tank/level"]
        broker.grant(subscribe)
        broker.until(lambda: "plant/#; it allows no + or #" in broker.health.failures()["mqtt"])


def test_a_publisher_keeps_to_the_qos_and_retain_that_the_broker_allows():
    with socket.create_server(("127.0.0.1", 0)) as server:
        settings = Mqtt(url=f"mqtt://127.0.0.1:{server.getsockname()[1]}", version="5")
        publisher = client.make_client(settings, "id", persistent=False, manual_ack=False)
        client.connect(publisher, settings, persistent=False)
        with server.accept()[0] as link:
            link.recv(1000)
            link.sendall(packet(0x20, b"\0\0\4\x24\0\x25\0"))
            publisher.loop(5)
            publisher.publish("t", b"1", qos=1, retain=True)
            assert link.recv(1000) == packet(0x30, text("t") + b"\0" + b"1")
            publisher.socket().close()


@pytest.mark.parametrize(("code", "words"), [(0x86, "give a user"), (0x85, "client_id"), (0x89, "broker's log")])
def test_a_refusal_names_the_cure_for_its_own_reason(code, words):
    with StandIn(version="5") as broker:
        broker.accept(code=code)
        assert words in broker.until(broker.health.failures)["mqtt"]


def test_a_backlog_ahead_of_the_suback_is_already_healthy():
    with StandIn() as broker:
        broker.accept(resumed=True)
        broker.heard()
        assert broker.health.failures()
        broker.say(packet(0x32, text("p") + b"\0\1" + b"12"))
        broker.until(lambda: broker.messages)
        assert (broker.session.subscribed, broker.health.failures()) == (True, {})


def test_a_keep_alive_timeout_is_called_that_and_makes_held_values_unknown_once():
    with StandIn(version="5") as broker:
        broker.subscribed(properties=b"\x13\0\1")  # Server Keep Alive is 1 s
        assert "has stopped answering (keep-alive timeout)" in broker.until(broker.health.failures)["mqtt"]
        assert (broker.losses, broker.health.warnings()) == ([1], {})


def test_leaving_the_broker_as_for_a_full_disk_makes_held_values_unknown():
    with StandIn() as broker:
        broker.subscribed()
        broker.session.close()
        assert broker.losses == [1]
