"""What `rdv status` says of a cluster."""

from __future__ import annotations

from typing import Any

from rdv._faults import Fault
from rdv._record import Field, Record, as_node, each


class ClockStatus(Record):
    """The active clock's process."""

    address = Field[str]()
    pid = Field[int | None]()
    metrics = Field[str | None]()
    container = Field[str | None]()
    up = Field[bool]()
    error = Field[str | None]()
    version = Field[str | None]()


class ClockEntry(Record):
    """One of the clocks. One that stands by is up, and not active."""

    address = Field[str]()
    pid = Field[int | None]()
    metrics = Field[str | None]()
    container = Field[str | None]()
    up = Field[bool]()
    active = Field[bool]()


class NodeStatus(Record):
    """A node's daemon."""

    name = Field[Any](as_node)
    address = Field[str | None]()
    pid = Field[int | None]()
    metrics = Field[str | None]()
    container = Field[str | None]()
    networks = Field[list[str | None] | None]()
    attached = Field[bool]()
    closed_ports = Field[list[int]]()


class ServiceStatus(Record):
    """One container of a service of yours. `node` is None unless it stands beside one."""

    name = Field[str]()
    node = Field[Any](as_node)
    container = Field[str]()
    up = Field[bool]()


class Status(Record):
    """Which processes and links are up, and what runs wait for."""

    clock = Field[ClockStatus](ClockStatus)
    clocks = Field[list[ClockEntry]](each(ClockEntry))
    nodes = Field[list[NodeStatus]](each(NodeStatus))
    services = Field[list[ServiceStatus]](each(ServiceStatus))
    dashboard = Field[str | None]()
    runs_in_flight = Field[int]()
    waiting = Field[list[dict[str, Any]]]()
    faults = Field[list[Fault]](each(Fault))
    latency = Field[str | None]()
    version = Field[str]()
