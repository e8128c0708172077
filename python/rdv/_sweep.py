"""Many simulations in one process, on all cores."""

from __future__ import annotations

import copy
import functools
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rdv._arguments import Agent, Flag, agent_words
from rdv._errors import Error
from rdv._process import Messages, call
from rdv._record import Rows, columns_of, data_frame
from rdv._request import Request, scratch_folder
from rdv._result import Result
from rdv._schedule import powers
from rdv._topology import Network, Start, Topology
from rdv._values import copied, keyed, plain

if TYPE_CHECKING:
    import pandas

_COLUMNS = (
    "outcome",
    "round",
    "rest_round",
    "time",
    "cost",
    "board_bits",
    "node",
    "algorithm",
    "exploration",
    "exploration_rounds",
    "labels",
    "goal",
)


@dataclass(eq=False)
class _GivenTopology:
    """A topology as it was when a run came."""

    original: Any
    network: Network
    word: str
    # Of a graph that the table of results will name.
    copy: Any = None

    def as_it_was(self) -> Any:
        is_unchanged = self.copy is None or Network(self.original) == self.network
        return self.original if is_unchanged else self.copy


class Sweep(Rows[Result]):
    """The results of a sweep, in the order of its runs."""

    def __init__(
        self,
        results: list[Result],
        settings: list[Mapping[str, Any]],
        sizes: Sequence[tuple[int, int]] = (),
        tags: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        super().__init__(results)
        self._settings, self._sizes, self._tags = settings, sizes, tags

    def to_pandas(self, *, agents: bool = False) -> pandas.DataFrame:
        """One row a run. With `agents`, the first agent has `label_1`, `moves_1` and so on.

        Without it they are not columns, but `table["moves_1"]` and `groupby` still find them.
        """
        runs = [result.json for result in self._rows]
        starts = [result.starts for result in self._rows]
        sizes: Sequence[tuple[Any, Any]] = self._sizes or [(None, None)] * len(runs)
        columns: dict[str, list[Any]] = {
            "n": [n for n, _ in sizes],
            "m": [m for _, m in sizes],
            "k": [len(run["agents"]) for run in runs],
        }
        columns.update({name: [run.get(name) for run in runs] for name in _COLUMNS})
        columns.update(
            memory_bits=[_most_bits(run["agents"]) for run in runs],
            node=[result.node for result in self._rows],
            bound_time=[run["bound"]["time"] for run in runs],
            bound_cost=[run["bound"]["cost"] for run in runs],
            failure=[run["failure"] and run["failure"]["cause"] for run in runs],
            starts=starts,
            refused_by=[result.refused_by for result in self._rows],
            # A file that a run was given tells it from the others better than its events do.
            schedule=[
                given.get("schedule") or result.schedule
                for given, result in zip(self._settings, self._rows, strict=True)
            ],
        )
        if agents:
            columns.update(_columns_of_agents(starts, runs))
        own = columns_of(self._settings)
        if given := own.get("topology"):
            graphs = {it: it and it.as_it_was() for it in set(given)}
            own["topology"] = [graphs[it] for it in given]
        if given := own.get("adversary"):
            # pandas cannot group by a dict.
            own["adversary"] = [powers(it or ()) or None for it in map(plain, given)]
        columns |= {name: own[name] for name in own if name not in columns}
        tags = columns_of(self._tags)
        for name in [name for name in tags if name in columns]:
            free = name
            while free in columns or free in tags:
                free = f"tag_{free}"
            tags[free] = tags.pop(name)
        frame = data_frame(tags | columns)
        if agents:
            return frame
        # It imports pandas, and `data_frame` has said what to do if that is missing.
        from rdv._table import Table

        return Table.of(frame, functools.cache(lambda: _columns_of_agents(starts, runs)))


def _most_bits(agents: list[dict[str, Any]]) -> int | None:
    """A built-in algorithm has none."""
    return max((bits for it in agents if (bits := it.get("memory_bits")) is not None), default=None)


def _columns_of_agents(
    starts: list[list[Start]], runs: list[dict[str, Any]]
) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for number, agents in enumerate(itertools.zip_longest(*starts), 1):
        columns[f"label_{number}"] = [it and it.label for it in agents]
        columns[f"start_{number}"] = [it and it.node for it in agents]
        columns[f"delay_{number}"] = [it and it.delay for it in agents]
        for name in ("moves", "lost", "memory_bits"):
            columns[f"{name}_{number}"] = [
                it and run["agents"][number - 1].get(name)
                for it, run in zip(agents, runs, strict=True)
            ]
    return columns


def _tags_of(given: Any) -> dict[str, Any]:
    tags = {} if given is None else keyed(given)
    if not isinstance(tags, Mapping):
        raise TypeError(f'tags are a dict, as in tags={{"family": "grid"}}, not {given!r}')
    return {name: copied(plain(it)) for name, it in tags.items()}


class _Batch:
    """Reads each run when it comes: a generator may change the same objects for the next one."""

    def __init__(
        self, topology: Any, flags: Mapping[str, Flag], scratch: Path, is_lazy: bool
    ) -> None:
        self.requests: list[Request] = []
        self.settings: list[Mapping[str, Any]] = []
        self.tags: list[Mapping[str, Any]] = []
        self._topology, self._flags, self._scratch = topology, dict(flags), scratch
        self._common_tags = self._flags.pop("tags", None)
        self._is_lazy = is_lazy
        # These go by identity, so each entry holds its object.
        self._topologies: dict[object, _GivenTopology] = {}
        self._lists: dict[int, tuple[object, list[Any]]] = {}
        self._plain_request: Request | None = None
        self._numbers = itertools.count(1)

    def add(self, run: Iterable[Agent] | Mapping[str, Any]) -> list[str]:
        """Returns the arguments of `simulate`."""
        own = self._listed(run if isinstance(run, Mapping) else {"agents": run})
        agents = own.pop("agents", ())
        self.tags.append(_tags_of(self._common_tags) | _tags_of(own.pop("tags", None)))
        topology = self._read(own.get("topology", self._topology))
        if own or self._is_lazy or not self._plain_request:
            flags = {**self._listed(self._flags), **own, "topology": None}
            request = Request.of("simulate", topology.network, flags)
            # Most runs have the same, and keep one between them.
            if self.requests and request == self.requests[-1]:
                request = self.requests[-1]
            if not own:
                self._plain_request = request
        else:
            request = self._plain_request
        if "topology" in own:
            if topology.copy is None and not topology.network.source:
                graph = topology.original
                topology.copy = graph.copy() if hasattr(graph, "copy") else copy.deepcopy(graph)
            own["topology"] = topology
        self.requests.append(request)
        self.settings.append(copied(own))
        words = request.arguments(topology.word, self._scratch)
        return words + agent_words(topology.network, agents)

    def check_files(self) -> None:
        """rdv reads the files only after the last run has come."""
        for index, request in enumerate(self.requests if self._is_lazy else ()):
            if index and request is self.requests[index - 1]:
                continue
            if request.versions and request.folder != os.getcwd():
                raise Error(f"runs[{index}]: the working folder has changed since this run came")
            if changed := request.changed_files():
                raise Error(
                    f"runs[{index}]: {changed[0]} has changed since this run came; "
                    "give each version a file of its own"
                )

    def _listed(self, flags: Mapping[str, Any]) -> dict[str, Any]:
        """With a list for each iterator, which may serve many runs."""
        listed = dict(flags)
        for name, it in flags.items():
            if isinstance(it, Iterator):
                listed[name] = self._lists.setdefault(id(it), (it, list(it)))[1]
        return listed

    def _read(self, topology: Topology) -> _GivenTopology:
        key = topology if isinstance(topology, str) else id(topology)
        known = self._topologies.get(key)
        if known and not self._is_lazy:
            return known
        network = Network(topology)
        if not known or known.network != network:
            word = network.word(self._scratch / f"graph-{next(self._numbers)}")
            known = self._topologies[key] = _GivenTopology(topology, network, word)
        return known


def sweep(
    topology: Topology | None,
    runs: Iterable[Iterable[Agent] | Mapping[str, Any]],
    **flags: Flag,
) -> Sweep:
    """Simulates each of `runs`, with the flags of `simulate`.

    A run is a list of agents, or a dict with "agents" and flags of its own, and perhaps with its
    own "topology", and with "tags" that become columns of the table. A run that fails is a result
    like any other. A wrong one raises Error.
    """
    results: list[Result] = []
    sizes: list[tuple[int, int]] = []

    def take(line: str) -> None:
        fields, request = json.loads(line), batch.requests[len(results)]
        if "error" in fields:
            raise Error(f"runs[{len(results)}]: {fields['error'].replace(hidden, '')}")
        sizes.append((fields.pop("n"), fields.pop("m")))
        results.append(Result(fields, request.network, request))

    with scratch_folder() as scratch:
        hidden = f"{scratch}{os.sep}"
        batch = _Batch(topology, flags, scratch, is_lazy=type(runs) not in (list, tuple))
        with open(scratch / "batch", "w") as lines:
            lines.writelines(json.dumps(batch.add(run)) + "\n" for run in runs)
        batch.check_files()
        words = ["simulate", f"--batch={lines.name}", "--graph-size"]
        call(words, Messages(hidden), on_line=take).succeed()
    return Sweep(results, batch.settings, sizes, batch.tags)
