"""Faults that are injected into a cluster."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rdv._record import Field, Record, as_node, each
from rdv._topology import Network


class Fault(Record):
    """Something that is broken on purpose. One of `chaos` has a `round`, and no `id`."""

    _shown = ("kind", "nodes")

    id = Field[str | None]()
    kind = Field[str]()
    nodes = Field[list[Any]](each(as_node))
    delay_seconds = Field[float | None]()
    seconds_left = Field[float | None]()
    round = Field[int | None]()

    def _compared(self) -> dict[str, Any]:
        return {**self.json, "seconds_left": None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fault) and self._compared() == other._compared()


class InjectedFault(Fault):
    """A fault that is in effect. It is healed at the end of a `with` block, if it is in one."""

    def __init__(
        self, json: dict[str, Any], network: Network, heal: Callable[[Fault], object]
    ) -> None:
        super().__init__(json, network)
        self._heal = heal

    def heal(self) -> None:
        """Undoes this fault, and no other. That does nothing if it is over."""
        self._heal(self)

    def __enter__(self) -> InjectedFault:
        return self

    def __exit__(self, *exception: object) -> None:
        self.heal()
