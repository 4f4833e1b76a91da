"""Subscribes to one OPC UA server."""

import asyncio
import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from asyncua import Client, ua
from asyncua.client.ua_client import UaClientState

from pumpwarden.monitor.monitor import wall_clock
from pumpwarden.plant.settings.servers import OpcUa
from pumpwarden.sources.link import Link, LinkError
from pumpwarden.sources.opcua.certificates import credentials_for
from pumpwarden.sources.opcua.session import ANSWER_WITHIN, AT_ONCE, microseconds, node_ids, number_in, read, session
from pumpwarden.sources.opcua.timeline import Change, Timeline
from pumpwarden.telemetry.readings import Readings

# In seconds.
PUBLISH_EVERY = 1.0  # at the slowest
KEEP_ALIVE = 2.0  # a server with no change to report says so this often
FIRST_CHANGE_WITHIN = 3.0
LOOK_EVERY = 0.2

_QUEUE = 10  # changes of one node that the server keeps between two notifications
_NO_SUCH_NODE = "is not on the server; pumpwarden tags lists its nodes"


class OpcUaLink(Link):
    """The server sends only changes, so a value holds for as long as its notifications and keep-alives arrive."""

    def __init__(self, server: OpcUa, items: Mapping[str, int], data: Path) -> None:
        """Raises InputError for unusable certificates."""
        super().__init__(server, items)
        self._settings, self._credentials = server, credentials_for(server, data)
        self._item_of = {tag: item for item, tag in items.items()}
        self._timeline = Timeline(lambda: time.monotonic_ns() // 1000, wall_clock())
        self._heard = 0.0
        self._sequence: int | None = None  # the number that the next notification must have
        self._broken: str | None = None

    def _follow(self) -> None:
        asyncio.run(self._subscribed())

    def _all_unknown(self) -> Readings:
        return self._timeline.lost(self.items.values())

    async def _subscribed(self) -> None:
        async with session(self._settings, self._credentials) as client:
            [clock] = await read(client, [ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_CurrentTime))])
            self._timeline.begin(microseconds(clock.Value.Value if clock.Value else None))
            self._sequence = self._broken = None
            subscription = await client.uaclient.create_subscription(self._subscription(), self._on_notification)
            refused = await self._monitor(client, subscription.SubscriptionId, list(self.items))
            keep_alive = subscription.RevisedPublishingInterval * subscription.RevisedMaxKeepAliveCount / 1000
            started = self._heard = retried = time.monotonic()
            while not self._stop.is_set():
                await asyncio.sleep(LOOK_EVERY)
                now = time.monotonic()
                if self._broken:
                    raise LinkError(self._broken)
                if client.uaclient.state is not UaClientState.CONNECTED:
                    raise LinkError("has dropped the connection; check that the server runs")
                if now > self._heard + keep_alive + ANSWER_WITHIN:
                    raise LinkError("has gone silent; check the server and the network")
                if now > started + FIRST_CHANGE_WITHIN:
                    self._deliver(self._timeline.release())
                if refused and now > retried + ANSWER_WITHIN:  # a server that has just started may lack some nodes yet
                    refused, retried = await self._monitor(client, subscription.SubscriptionId, refused), now

    def _subscription(self) -> ua.CreateSubscriptionParameters:
        interval = min(self.server.every, PUBLISH_EVERY)
        count = math.ceil(KEEP_ALIVE / interval)
        return ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * interval,
            RequestedMaxKeepAliveCount=count,
            RequestedLifetimeCount=15 * count,
            PublishingEnabled=True,
        )

    async def _monitor(self, client: Client, subscription: int, items: list[str]) -> list[str]:
        """Asks for the changes of these items, and returns those that are refused."""
        nodes = await node_ids(client, items)
        refused, known = dict.fromkeys(items - nodes.keys(), _NO_SUCH_NODE), list(nodes)
        for some in (known[start : start + AT_ONCE] for start in range(0, len(known), AT_ONCE)):
            parameters = ua.CreateMonitoredItemsParameters(
                SubscriptionId=subscription,
                TimestampsToReturn=ua.TimestampsToReturn.Both,
                ItemsToCreate=[self._request(item, nodes[item]) for item in some],
            )
            for item, result in zip(some, await client.uaclient.create_monitored_items(parameters), strict=True):
                if not result.StatusCode.is_good():
                    status = result.StatusCode.name
                    refused[item] = _NO_SUCH_NODE if "NodeId" in status else f"is refused by the server ({status})"
        self._put(self._timeline.lost(self.items[item] for item in refused if item not in self.faults))
        self.faults = self.faults | refused
        return list(refused)

    def _request(self, item: str, node: ua.NodeId) -> ua.MonitoredItemCreateRequest:
        return ua.MonitoredItemCreateRequest(
            ItemToMonitor=ua.ReadValueId(NodeId=node, AttributeId=ua.AttributeIds.Value),
            MonitoringMode=ua.MonitoringMode.Reporting,
            RequestedParameters=ua.MonitoringParameters(
                ClientHandle=self.items[item] + 1,  # some servers take 0 for no handle
                SamplingInterval=1000 * self.server.every,
                QueueSize=_QUEUE,
                DiscardOldest=True,
            ),
        )

    def _on_notification(self, result: ua.PublishResult) -> None:
        self._heard, message = time.monotonic(), result.NotificationMessage
        if self._sequence is not None and message.SequenceNumber > self._sequence:
            self._broken = "has lost a notification, so its values are asked for anew"
        if message.NotificationData:
            self._sequence = message.SequenceNumber + 1
        for data in message.NotificationData or ():
            if isinstance(data, ua.StatusChangeNotification):
                self._broken = f"has ended the subscription ({data.Status.name}); check that the server runs"
            elif isinstance(data, ua.DataChangeNotification) and (readings := self._timeline.add(self._changes(data))):
                self._deliver(readings)

    def _changes(self, data: ua.DataChangeNotification) -> Iterator[Change]:
        faults = dict(self.faults)  # another thread reads the old one
        for change in data.MonitoredItems:
            tag, given = change.ClientHandle - 1, change.Value
            item, value = self._item_of[tag], number_in(given)
            faults.pop(item, None)
            if value is None:
                faults[item] = "holds a text, a list or a structure; choose a node that holds one number"
            moment = microseconds(given.SourceTimestamp) or microseconds(given.ServerTimestamp)
            yield tag, moment, math.nan if value is None else value
        self.faults = faults
