"""Many simulations in one process, on all cores."""

from __future__ import annotations

import itertools
import json
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from rdv._arguments import Agent, Flag, agent_words
from rdv._errors import Error
from rdv._process import Messages, call
from rdv._record import Rows, columns_of, data_frame
from rdv._request import Request, scratch_folder
from rdv._result import Result
from rdv._topology import Network, Topology

if TYPE_CHECKING:
    import pandas

_COLUMNS = (
    "outcome",
    "round",
    "time",
    "cost",
    "node",
    "algorithm",
    "exploration",
    "exploration_rounds",
    "labels",
    "goal",
)


class Sweep(Rows[Result]):
    """The results of a sweep, in the order of its runs."""

    def __init__(self, results: list[Result], settings: list[Mapping[str, Any]]) -> None:
        super().__init__(results)
        self._settings = settings

    def to_pandas(self) -> pandas.DataFrame:
        """One row a run. The first agent has `label_1`, `start_1`, `delay_1` and `moves_1`."""
        runs = [result.json for result in self._rows]
        starts = [result.starts for result in self._rows]
        columns = {name: [run[name] for run in runs] for name in _COLUMNS}
        columns.update(
            node=[result.node for result in self._rows],
            bound_time=[run["bound"]["time"] for run in runs],
            bound_cost=[run["bound"]["cost"] for run in runs],
            failure=[run["failure"] and run["failure"]["cause"] for run in runs],
            starts=starts,
        )
        for number, agents in enumerate(itertools.zip_longest(*starts), 1):
            columns[f"label_{number}"] = [it and it.label for it in agents]
            columns[f"start_{number}"] = [it and it.node for it in agents]
            columns[f"delay_{number}"] = [it and it.delay for it in agents]
            columns[f"moves_{number}"] = [
                it and run["agents"][number - 1]["moves"]
                for it, run in zip(agents, runs, strict=True)
            ]
        own = columns_of(self._settings)
        return data_frame(columns | {name: own[name] for name in own if name not in columns})


def sweep(
    topology: Topology | None,
    runs: Iterable[Iterable[Agent] | Mapping[str, Any]],
    **flags: Flag,
) -> Sweep:
    """Simulates each of `runs`, with the flags of `simulate`.

    A run is a list of agents, or a dict with "agents" and flags of its own, and perhaps with its
    own "topology". A run that fails is a result like any other. A wrong one raises Error.
    """
    requests: list[Request] = []
    settings: list[Mapping[str, Any]] = []
    results: list[Result] = []

    def take(line: str) -> None:
        fields, request = json.loads(line), requests[len(results)]
        if "error" in fields:
            raise Error(f"runs[{len(results)}]: {fields['error'].replace(hidden, '')}")
        results.append(Result(fields, request.network, request))

    with scratch_folder() as scratch:
        hidden = f"{scratch}{os.sep}"
        # By identity, so it holds each graph too. A graph is read when its first run comes.
        known: dict[object, tuple[Topology, str, Request]] = {}
        with open(scratch / "batch", "w") as batch:
            for given in runs:
                own: Any = dict(given) if isinstance(given, Mapping) else {"agents": given}
                agents, graph = own.pop("agents", ()), own.get("topology", topology)
                key = graph if isinstance(graph, str) else id(graph)
                if key not in known:
                    network = Network(graph)
                    word = network.word(scratch / f"graph-{len(known) + 1}")
                    known[key] = graph, word, Request.of("simulate", network, flags)
                _, word, request = known[key]
                if own:
                    merged = {**flags, **own, "topology": None}
                    request = Request.of("simulate", request.network, merged)
                words = agent_words(request.network, agents)
                batch.write(json.dumps(request.arguments(word) + words) + "\n")
                requests.append(request)
                settings.append(own)
        call(["simulate", f"--batch={batch.name}"], Messages(hidden), on_line=take).succeed()
    return Sweep(results, settings)
