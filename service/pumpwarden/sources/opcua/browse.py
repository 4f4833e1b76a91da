"""Finds the variables of an OPC UA server, for `pumpwarden tags`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from asyncua import Client, ua

from pumpwarden.plant.settings.servers import OpcUa
from pumpwarden.sources.opcua.certificates import credentials_for
from pumpwarden.sources.opcua.session import AT_ONCE, node_ids, number_in, read, session

MOST_NODES = 50_000


@dataclass
class Variable:
    """A node that holds a value."""

    node: ua.NodeId
    path: str = ""  # the names that lead to it
    value: float | None = None  # NaN if it is bad, and None if it is no number
    unit: str = ""


async def browse(server: OpcUa, wanted: Iterable[str], data: Path) -> tuple[dict[str, Variable], bool]:
    """The variables under Objects by their node ids, and whether that is all of them. Raises LinkError.

    The `wanted` items are read too, since a server need not list all that it has.
    """
    async with session(server, credentials_for(server, data)) as client:
        variables, units, whole = await _walk(client)
        for item, node in (await node_ids(client, wanted)).items():
            variables[item] = variables.pop(node.to_string(), Variable(node))
        values = await read(client, [variable.node for variable in variables.values()])
        for (item, variable), value in zip(list(variables.items()), values, strict=True):
            variable.value = number_in(value)
            if value.StatusCode is not None and "NodeId" in value.StatusCode.name:
                del variables[item]
        for (variable, _), unit in zip(units, await read(client, [node for _, node in units]), strict=True):
            if unit.Value and isinstance(unit.Value.Value, ua.EUInformation):
                variable.unit = unit.Value.Value.DisplayName.Text or ""
    return variables, whole


async def _walk(client: Client) -> tuple[dict[str, Variable], list[tuple[Variable, ua.NodeId]], bool]:
    """Goes down level by level. Also returns each variable that has a unit, with the node that holds it."""
    variables: dict[str, Variable] = {}
    units = []
    level = [(ua.NodeId(ua.Int32(ua.ObjectIds.ObjectsFolder)), "")]
    seen: set[str] = set()
    while level and len(seen) < MOST_NODES:
        parents, level = level[:AT_ONCE], level[AT_ONCE:]
        children = await _children(client, [node for node, _ in parents])
        for (parent, path), references in zip(parents, children, strict=True):
            for child in references:
                node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex, child.NodeId.NodeIdType)
                owner, name = variables.get(parent.to_string()), child.BrowseName.Name or ""
                if owner and name == "EngineeringUnits":
                    units.append((owner, node))
                is_standard = node.NamespaceIndex == 0 or (owner and child.BrowseName.NamespaceIndex == 0)
                if is_standard or node.to_string() in seen:  # the server's diagnostics, and a variable's range
                    continue
                seen.add(node.to_string())
                level.append((node, f"{path}/{name}"))
                if child.NodeClass == ua.NodeClass.Variable:
                    variables[node.to_string()] = Variable(node, f"{path}/{name}"[1:])
    return variables, units, not level


async def _children(client: Client, nodes: Sequence[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
    asked = [
        ua.BrowseDescription(
            NodeId=node,
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=ua.NodeId(ua.Int32(ua.ObjectIds.HierarchicalReferences)),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )
        for node in nodes
    ]
    children = []
    results = await client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=asked))
    for result in results:
        references = list(result.References or ())
        while result.ContinuationPoint and len(references) < MOST_NODES:
            [result] = await client.uaclient.browse_next(
                ua.BrowseNextParameters(ReleaseContinuationPoints=False, ContinuationPoints=[result.ContinuationPoint])
            )
            references += result.References or ()
        children.append(references)
    for index, result in enumerate(results):  # a server can leave only a few long answers unfinished at once
        if result.StatusCode.name == "BadNoContinuationPoints" and len(nodes) > 1:
            [children[index]] = await _children(client, [nodes[index]])
    return children
