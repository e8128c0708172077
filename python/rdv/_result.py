"""The result of a run."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from rdv._errors import RunFailed, TimedOut
from rdv._faults import Fault
from rdv._process import Reply
from rdv._record import Field, Record, as_node, as_start, each
from rdv._replay import Replayable
from rdv._request import Request
from rdv._topology import Network, Start


class Bound(Record):
    """What is proven over the whole label space, or None."""

    time = Field[int | None]()
    cost = Field[int | None]()


class AgentResult(Record):
    """An agent at the end of its run."""

    label = Field[int]()
    moves = Field[int]()
    node = Field[Any](as_node)
    memory = Field[Any]()
    memory_bytes = Field[int | None]()
    memory_bits = Field[int | None]()
    """The most that its memory held after any step. None for a built-in algorithm."""
    lost = Field[int | None]()
    """The round in which it crashed or arrived in a black hole. Its `node` is then None."""


class Meeting(Record):
    """Agents that came together, perhaps not all of them."""

    round = Field[int]()
    node = Field[Any](as_node)
    labels = Field[list[int]]()


class Failure(Record):
    """Why a run failed. `label` is None if the fault is the judge's or the cluster's."""

    label = Field[int | None]()
    round = Field[int]()
    cause = Field[str]()


def _as_boards(boards: dict[str, Any], network: Network) -> dict[Any, dict[str, Any]]:
    return {network.node(name): board for name, board in boards.items()}


class Result(Replayable):
    """A run, with the fields of its JSON. It is true if the agents met or reached their goal."""

    _shown = ("outcome", "round", "time", "cost", "node")

    run = Field[str]()
    outcome = Field[str]()
    round = Field[int]()
    time = Field[int]()
    cost = Field[int]()
    rest_round = Field[int | None]()
    """The round in which the last agent came to rest. None if the run ended otherwise."""
    node = Field[Any](as_node)
    algorithm = Field[str]()
    exploration = Field[str]()
    exploration_rounds = Field[int | None]()
    labels = Field[int]()
    goal = Field[str]()
    bound = Field[Bound](Bound)
    agents = Field[list[AgentResult]](each(AgentResult))
    starts = Field[list[Start]](each(as_start))
    meetings = Field[list[Meeting]](each(Meeting))
    boards = Field[dict[Any, dict[str, Any]]](_as_boards)
    board_bits = Field[int | None]()
    """The most that one board held."""
    failure = Field[Failure | None](Failure)
    refused_by = Field[str | None]()
    """The function of the judge that said no."""
    schedule = Field[list[str]]()
    """What the adversary did, as the words of a command. `schedule=` takes them."""
    waiting_for = Field[list[str]]()
    seconds = Field[float]()
    reproduce = Field[str | None]()
    faults = Field[list[Fault] | None](each(Fault))

    def _compared(self) -> dict[str, Any]:
        return {**super()._compared(), "faults": None}

    def __bool__(self) -> bool:
        return self.outcome in ("met", "reached")


def result_of(
    reply: Reply,
    network: Network,
    request: Request | None,
    page: str | Callable[[], str | None] | None = None,
) -> Result:
    """Raises the error of `reply`, with the result if it is that of a run that failed or goes on."""
    result = Result(json.loads(reply.text or reply.succeed()), network, request, page)
    if reply.timed_out:
        late = TimedOut(reply.error)
        late.result = result
        raise late
    if failure := result.failure:
        where = f"label {failure.label} failed in round {failure.round}: "
        # Only rdv's message says whether it was the judge.
        message = reply.error or failure.cause
        error = RunFailed(message if failure.label is None else where + failure.cause)
        error.result = result
        raise error
    reply.succeed()
    return result
