"""Which topics an instance subscribes to, and under which name."""

import re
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

    A tag is a topic, or a topic with keys after it, so each leading part of it is subscribed. A gateway's or
    Sparkplug's names are no topics, and under a filter that starts with a wildcard they could be taken for some.
    """
    mqtt = plant.settings.mqtt
    if not plant.share or mqtt.mappings or any(topic.startswith(("#", "+")) for topic in mqtt.topics):
        return list(mqtt.topics)
    filters, topics = MQTTMatcher(), dict[str, None]()
    for topic in mqtt.topics:
        filters[topic] = True
    for tag in plant.tags:
        parts = accumulate(tag.name.removesuffix(DEFECT_SUFFIX).split("/"), lambda head, level: f"{head}/{level}")
        matching = [part for part in parts if part and not re.search("[+#]", part) and any(filters.iter_match(part))]
        if not matching:
            return list(mqtt.topics)
        topics.update(dict.fromkeys(matching))
    return list(topics)
