"""What the adversary and the search for the optimum find."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rdv._record import Field, Record, Rows, as_start, columns_of, data_frame, each
from rdv._replay import Replayable
from rdv._result import Bound
from rdv._topology import Network, Start

if TYPE_CHECKING:
    import pandas


class Witness(Record):
    """A worst case, and the agents that have it. All fields are None if there is none."""

    value = Field[int | None]()
    agents = Field[list[Start] | None](each(as_start))
    graph = Field[int | None]()
    replay = Field[str | None]()


class Mean(Record):
    """A sample's mean, with its 95% confidence interval."""

    value = Field[float]()
    low = Field[float]()
    high = Field[float]()


class Loop(Record):
    """The rounds `first` to `last`, which a counterexample repeats for ever."""

    first = Field[int]()
    last = Field[int]()
    stays_false = Field[int | None]()
    """The entry of the judge's `often` that is false in all of them."""
    replay = Field[str]()


class Check(Replayable):
    """A check, with the fields of its JSON. It is true if it holds."""

    _shown = ("holds", "coverage", "executions", "worst_time", "worst_cost", "counterexample")

    graphs = Field[int]()
    executions = Field[int]()
    all_met = Field[bool]()
    undecided = Field[int]()
    """The executions whose search was cut, or that a sample gave up under a judge with `often`."""
    worst_time = Field[Witness](Witness)
    worst_cost = Field[Witness](Witness)
    worst_rest_round = Field[Witness](Witness)
    worst_memory_bits = Field[Witness](Witness)
    worst_memory = Field[Witness](Witness)
    """In packed bytes."""
    mean_time = Field[Mean | None](Mean)
    mean_cost = Field[Mean | None](Mean)
    time_unbounded = Field[bool]()
    cost_unbounded = Field[bool]()
    rest_unbounded = Field[bool]()
    bound = Field[Bound](Bound)
    counterexample = Field[list[Start] | None](each(as_start))
    graph = Field[int | None]()
    fault = Field[str | None]()
    refused_by = Field[str | None]()
    replay = Field[str | None]()
    loop = Field[Loop | None](Loop)
    coverage = Field[str]()
    states = Field[int | None]()
    """None unless the check was a search of all schedules."""
    rounds_covered = Field[int | None]()
    cut_by = Field[str | None]()
    growing = Field[str | None]()
    """What kept the states of a search that was cut from recurring, such as "this.steps"."""
    one_numbering = Field[bool]()
    all_listening = Field[int]()
    sample = Field[dict[str, int] | None]()
    max_delay = Field[int]()
    sufficient_delay = Field[int | None]()
    max_rounds = Field[int | None]()
    algorithm = Field[str]()
    exploration = Field[str]()
    exploration_rounds = Field[int | None]()
    labels = Field[int]()
    goal = Field[str]()
    agents = Field[int]()
    error = Field[str | None]()
    """In `check_many`, why the algorithm could not be checked. The other fields are then None."""

    @property
    def holds(self) -> bool:
        """Whether there is no counterexample, as far as `coverage` reaches."""
        return self.counterexample is None and self.error is None

    def __bool__(self) -> bool:
        return self.holds


class Checks(Rows[Check]):
    """A check for each algorithm. It is true if all hold."""

    def __bool__(self) -> bool:
        return all(self._rows)

    def to_pandas(self) -> pandas.DataFrame:
        """One row an algorithm."""
        return data_frame(columns_of([_check_row(check) for check in self._rows]))


def _check_row(check: Check) -> dict[str, Any]:
    plain = ("algorithm", "verdict", "coverage", "graphs", "executions")
    valued = ("worst_time", "worst_cost", "worst_memory", "mean_time", "mean_cost")
    searched = ("states", "time_unbounded", "cost_unbounded", "rounds_covered", "cut_by", "growing")
    return {
        **{name: check.json.get(name) for name in plain},
        **{name: (check.json.get(name) or {}).get("value") for name in valued},
        "fault": check.fault or check.error,
        "replay": check.replay,
        "one_numbering": check.one_numbering,
        "all_listening": check.all_listening,
        "undecided": check.undecided,
        "refused_by": check.refused_by,
        **{name: check.json.get(name) for name in searched},
        "loop_first": check.loop and check.loop.first,
        "loop_last": check.loop and check.loop.last,
        "worst_rest_round": check.worst_rest_round and check.worst_rest_round.value,
        "rest_unbounded": check.rest_unbounded,
        "worst_memory_bits": check.worst_memory_bits and check.worst_memory_bits.value,
    }


class TradeoffPoint(Record):
    """The worst time and the worst cost of one algorithm."""

    _shown = ("algorithm", "time", "cost", "frontier")

    algorithm = Field[str]()
    time = Field[int | None]()
    cost = Field[int | None]()
    frontier = Field[bool]()
    time_unbounded = Field[bool]()
    bound = Field[Bound](Bound)
    worst_time = Field[Witness](Witness)
    worst_cost = Field[Witness](Witness)
    counterexample = Field[list[Start] | None](each(as_start))
    coverage = Field[str]()
    max_delay = Field[int]()
    sufficient_delay = Field[int | None]()
    max_rounds = Field[int | None]()


class Tradeoff(Record):
    """Time against cost, for every algorithm. A notebook shows its plot."""

    points = Field[list[TradeoffPoint]](each(TradeoffPoint))
    exploration_rounds = Field[int | None]()
    sample = Field[dict[str, int] | None]()

    def __init__(self, json: dict[str, Any], network: Network, svg: str | None) -> None:
        super().__init__(json, network)
        self.svg = svg
        """The plot."""

    def to_pandas(self) -> pandas.DataFrame:
        """One row an algorithm."""
        names = ("algorithm", "time", "cost", "frontier", "coverage")
        columns = {name: [point[name] for point in self.points] for name in names}
        for name in ("time", "cost"):
            columns[f"bound_{name}"] = [point.bound[name] for point in self.points]
        return data_frame(columns)

    def _repr_svg_(self) -> str | None:
        return self.svg


class OptimalPoint(Record):
    """A worst time and a worst cost that some algorithm has, and that none beats in both."""

    time = Field[int]()
    cost = Field[int]()
    proven = Field[bool]()
    walks = Field[list[str]]()
    script = Field[str | None]()


class Optimal(Record):
    """The best that any algorithm can do, from the fastest point to the cheapest."""

    points = Field[list[OptimalPoint]](each(OptimalPoint))
    open = Field[list[Bound]](each(Bound))
    max_time = Field[int]()

    def to_pandas(self) -> pandas.DataFrame:
        """One row a point."""
        return data_frame(columns_of(self.json["points"], ("time", "cost", "proven")))
