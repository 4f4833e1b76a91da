"""A connected client that keeps what it hears."""

import queue
from contextlib import contextmanager

from pumpwarden.sources.mqtt.client import connect, make_client


@contextmanager
def subscribed(settings, *, persistent=False, manual_ack=False):
    """The client and its queue of messages. Raises ConnectionError if the broker refuses it."""
    answers, messages = queue.Queue(), queue.Queue()
    client = make_client(settings, "listener", persistent=persistent, manual_ack=manual_ack)

    def on_connect(client, _, flags, reason, properties):
        if reason.is_failure:
            answers.put(str(reason))
        else:
            client.subscribe([(topic, 1) for topic in settings.topics])

    client.on_connect = on_connect
    client.on_subscribe = lambda *_: answers.put(None)
    client.on_disconnect = lambda *_: answers.put("disconnected")
    client.on_message = lambda _, __, message: messages.put(message)
    connect(client, settings, persistent=persistent)
    client.loop_start()
    try:
        if refusal := answers.get(timeout=20):
            raise ConnectionError(refusal)
        yield client, messages
    finally:
        client.disconnect()
        client.loop_stop()
