"""Which topics an instance subscribes to, and under which name."""

import re
from collections.abc import Iterator
from itertools import accumulate

from paho.mqtt.matcher import MQTTMatcher

from pumpwarden.plant.channels import DEFECT_SUFFIX
from pumpwarden.plant.plant import Plant


def client_id(plant: Plant, store_id: str) -> str:
    """By default the broker's session belongs to the store, so that two daemons never share one."""
    given = plant.settings.mqtt.client_id
    if given is None:
        return f"pumpwarden-{store_id}"
    return f"{given}-{re.sub(r'[^A-Za-z0-9]+', '-', plant.share)}" if plant.share else given


def topics_of(plant: Plant) -> list[str]:
    """The plant file's filters; for a share, only the topics that can carry its tags, if every tag tells its topic.

    A tag is a topic, or a topic with keys after it, so each leading part of it is subscribed. One filter stands for all
    that lies under the name of a station or a pump. A gateway's or Sparkplug's names are no topics, and under a filter
    that starts with a wildcard they could be taken for some.
    """
    mqtt = plant.settings.mqtt
    if not plant.share or mqtt.mappings or any(topic.startswith(("#", "+")) for topic in mqtt.topics):
        return list(mqtt.topics)
    filters, topics = MQTTMatcher(), dict[str, None]()
    for topic in mqtt.topics:
        filters[topic] = topic
    own = {name.casefold() for name in (*plant.stations, *plant.by_name)}
    for tag in plant.tags:
        if not (matching := list(_filters_for(tag.name.removesuffix(DEFECT_SUFFIX), filters, own))):
            return list(mqtt.topics)
        topics.update(dict.fromkeys(matching))
    return list(topics)


def _filters_for(tag: str, filters: MQTTMatcher, own: set[str]) -> Iterator[str]:
    for part in accumulate(tag.split("/"), lambda head, level: f"{head}/{level}"):
        if part and not re.search("[+#]", part) and (covering := list(filters.iter_match(part))):
            if part.rpartition("/")[2].casefold() in own and any(each.endswith("#") for each in covering):
                yield f"{part}/#"
                return
            yield part
