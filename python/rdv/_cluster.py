"""A standing cluster that lasts no longer than the interpreter."""

from __future__ import annotations

import functools
import json
import os
import tempfile
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

from rdv._arguments import Agent, Flag, agent_words, flag_words, word
from rdv._errors import Error
from rdv._faults import Fault, InjectedFault
from rdv._keeper import Keeper
from rdv._process import Messages, Reply, binary, call
from rdv._request import Request, scratch_folder
from rdv._result import Result, result_of
from rdv._schedule import is_too_long, shortened
from rdv._status import Status
from rdv._topology import Network, Topology
from rdv._values import reusable

# The flags of `up` that a simulation of the same run needs, and those of `launch` that it lacks.
_SHARED_WITH_SIMULATE = ("format", "ignore_ports", "shuffle_ports", "graph", "readings")
_ONLY_OF_LAUNCH = ("round_time", "request_id", "detach", "wait", "timeout", "chaos")

Duration = str | timedelta
"""A time, as in "20ms"."""


class Cluster:
    """A daemon for each node and a clock, as processes or in containers.

    It is up when the constructor returns. It goes down at `close`, at the end of a `with` block,
    or when nothing refers to it any more, and however the interpreter ends.
    """

    def __init__(
        self,
        topology: Topology,
        *,
        docker: bool = False,
        agents: Iterable[str | os.PathLike[str]] = (),
        services: str | os.PathLike[str] | None = None,
        directory: str | os.PathLike[str] | None = None,
        store: str | None = None,
        **flags: Flag,
    ) -> None:
        """Installs `agents`, which are files. The flags of `rdv up` are keyword arguments.

        `services` is a Compose file, as for `--with`. The cluster is then in containers.

        The history is deleted with the cluster, unless you name a `directory` for it, or a
        `store` in PostgreSQL.
        """
        self._network = Network(topology)
        self._topology_flags = {name: flags.get(name) for name in _SHARED_WITH_SIMULATE}
        agents = [agents] if isinstance(agents, str | os.PathLike) else list(agents or ())
        docker = docker or services is not None
        words = flag_words(
            self._network, {"docker": docker, "agent": agents, "with": services, **flags}
        )
        # What runs in containers may be meant to stay there.
        is_local = not (docker or flags.get("kubernetes"))
        self._local_agents = [Path(it).absolute() for it in agents if is_local]
        if not binary().is_file():
            raise Error(f"cannot start rdv: there is no file {binary()}")
        scratch = Path(tempfile.mkdtemp(prefix="rdv-"))
        self.directory = Path(directory or scratch / "cluster").absolute()
        """For the `--cluster` of the command line."""
        arguments = [*words, "--", self._network.word(scratch / "graph")]
        self._closed = False
        self._keeper: Keeper | None = Keeper(scratch, self.directory, arguments, store)
        try:
            self._keeper.wait_until_up()
        except BaseException:
            self.close()
            raise

    @classmethod
    def connect(cls, directory: str | os.PathLike[str] | None = None) -> Cluster:
        """A cluster that somebody else has started, and that stays up after `close`.

        By default it is that of RDV_CLUSTER, which an operator's container has, or else `.rdv`.
        """
        self = cls.__new__(cls)
        self.directory = Path(directory or os.environ.get("RDV_CLUSTER") or ".rdv").absolute()
        self._network = Network(self.directory / "topology.json")
        self._topology_flags, self._keeper, self._closed = {}, None, False
        self._local_agents = []
        # rdv says what is wrong if there is no cluster.
        self.status()
        return self

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Cluster in {self.directory}{', closed' if self.closed else ''}>"

    @property
    def closed(self) -> bool:
        return self._closed

    @property
    def address(self) -> str:
        """The clock's HOST:PORT, for a gRPC client."""
        return self.status().clock.address

    def close(self) -> None:
        """Stops every process and container of the cluster, unless it came from `connect`."""
        keeper, self._keeper, self._closed = self._keeper, None, True
        if keeper:
            keeper.release()

    def launch(self, agents: Iterable[Agent], **flags: Flag) -> Result:
        """Runs the agents, with the flags of `rdv launch`. With `detach=True` it does not wait."""
        words, flags = agent_words(self._network, agents), reusable(flags)
        same_run = {**self._topology_flags, **flags, **dict.fromkeys(_ONLY_OF_LAUNCH)}
        request = Request.of("simulate", self._network, same_run, words)
        is_fixed = not (flags.get("open") or flags.get("join"))
        reply = self._call("launch", {"json": True, **flags}, *words)
        return self._result(reply, request if is_fixed else None)

    def show(self, run: Result | int | str, **flags: Flag) -> Result:
        """A run as it stands, with the flags of `rdv show`."""
        reply = self._show({"json": True, **flags}, _number(run))
        return self._result(reply, run._request if isinstance(run, Result) else None)

    def wait(self, run: Result | int | str, **flags: Flag) -> Result:
        """A run once it has its outcome, also through crashes.

        After `timeout` seconds it raises a TimeoutError, as `launch` does. The run goes on.
        """
        return self.show(run, wait=True, **flags)

    def cancel(self, run: Result | int | str) -> Result:
        """Ends a run. One that has ended keeps its outcome."""
        return self._listed(self._call("cancel", {"json": True}, _number(run)).json())

    def cancel_all(self) -> list[Result]:
        """Ends every run that is in flight, and returns those, newest first."""
        return [self._listed(it) for it in self._call("cancel", {"json": True, "all": True}).json()]

    def runs(self, **flags: Flag) -> list[Result]:
        """The history, newest first, without `meetings` or `schedule`. Flags are as in `rdv runs`."""
        return [self._listed(run) for run in self._call("runs", {"json": True, **flags}).json()]

    def status(self) -> Status:
        """Which processes and links are up."""
        return Status(self._call("status", {"json": True}).json(), self._network)

    def logs(self, node: Hashable | None = None, *, tail: int | None = None) -> str:
        """The logs of a node, "clock" or "SERVICE@NODE", or else all of them, merged by time."""
        names = [] if node is None else [self._network.name(node)]
        return self._call("logs", {"tail": tail}, *names).succeed()

    def up(self) -> None:
        """Starts what is missing, such as a daemon that was killed, and heals every fault."""
        self._call("up", {}).succeed()

    def kill(self, node: Hashable, *, duration: Duration | None = None) -> InjectedFault:
        """Ends a node's daemon, "clock" or "SERVICE@NODE". Any fault heals after its `duration`."""
        return self._fault("kill", [node], duration)

    def pause(self, node: Hashable, *, duration: Duration | None = None) -> InjectedFault:
        """Stops a node's daemon, "clock" or "SERVICE@NODE", with its connections open."""
        return self._fault("pause", [node], duration)

    def cut(self, a: Hashable, b: Hashable, *, duration: Duration | None = None) -> InjectedFault:
        """Breaks the links between two neighbours."""
        return self._fault("cut", [a, b], duration)

    def partition(self, *nodes: Hashable, duration: Duration | None = None) -> InjectedFault:
        """Breaks the links between these nodes and all others."""
        return self._fault("partition", nodes, duration)

    def delay(
        self, a: Hashable, b: Hashable, time: Duration, *, duration: Duration | None = None
    ) -> InjectedFault:
        """Slows the links between two neighbours: one way, in both directions."""
        return self._fault("delay", [a, b], duration, word(time))

    def heal(self, *faults: Fault) -> list[Fault]:
        """Undoes these faults, or else all. Returns those that there were."""
        healed = self._call("heal", {"json": True, "id": [fault.id for fault in faults]}).json()
        return [Fault(fault, self._network) for fault in healed]

    def _fault(
        self, kind: str, nodes: Iterable[Hashable], duration: Duration | None, *more: str
    ) -> InjectedFault:
        names = map(self._network.name, nodes)
        reply = self._call("fault", {"json": True, "for": duration}, kind, *names, *more)
        return InjectedFault(
            reply.json(), self._network, lambda fault: self.closed or self.heal(fault)
        )

    def _call(
        self, command: str, flags: Mapping[str, Flag], *words: str, quiet: bool = False
    ) -> Reply:
        if self.closed:
            raise Error("the cluster is closed; make a new one")
        # A run is named by its number, as in join=run.
        flags = {name: it.run if isinstance(it, Result) else it for name, it in flags.items()}
        flag_list = flag_words(self._network, {"cluster": self.directory, **flags})
        messages = Messages(quiet=quiet)
        if not is_too_long(flag_list):
            return call([command, *flag_list, "--", *words], messages)
        with scratch_folder() as scratch:
            return call([command, *shortened(flag_list, scratch), "--", *words], messages)

    def _show(self, flags: Mapping[str, Flag], run: str, quiet: bool = False) -> Reply:
        if flags.get("html") or flags.get("trace_memory"):
            flags = {"agent": [it for it in self._local_agents if it.is_file()], **flags}
        return self._call("show", flags, run, quiet=quiet)

    def _result(self, reply: Reply, request: Request | None) -> Result:
        number = json.loads(reply.text or reply.succeed())["run"]
        return result_of(reply, self._network, request, self._page_maker(number))

    def _listed(self, run: dict[str, Any]) -> Result:
        return Result(run, self._network, None, self._page_maker(run["run"]))

    def _page_maker(self, run: str) -> Callable[[], str | None]:
        # A result that is kept must not keep its cluster up.
        return functools.partial(_page, weakref.ref(self), run)


def _page(cluster_if_any: Callable[[], Cluster | None], run: str) -> str | None:
    cluster = cluster_if_any()
    if cluster is None or cluster.closed:
        return None
    with scratch_folder() as scratch:
        page = scratch / "page"
        reply = cluster._show({"html": page}, run, quiet=True)
        if not page.exists():
            reply.succeed()
        return page.read_text(encoding="utf-8")


def _number(run: Result | int | str) -> str:
    return run.run if isinstance(run, Result) else word(run)
