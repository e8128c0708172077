"""What an agent in Python uses: the actions, its view, and the calls that reach its node.

A judge in Python finds the types of its world here.

The `rdv` binary holds a copy of this file, which `_child/` runs in a child process. Only the standard
library may be imported here.
"""

from __future__ import annotations

import math
import operator
import sys
import types
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from rdv._child.channel import Channel

__all__ = [
    "Action",
    "Other",
    "View",
    "World",
    "WorldAgent",
    "WorldNode",
    "explore",
    "halt",
    "leave",
    "listen",
    "random",
    "read",
    "wait",
    "write",
]

Action = dict[str, Any]
"""What `step` returns. It is plain data, so it can be kept in the memory for a later step."""

# A little more than rdv takes, so that it can name its limit.
_MOST_DEPTH = 30

# The rest of the package, which a file may import if it also starts runs of its own agent.
_DRIVER_NAMES = """
    Agent AgentResult Bound Check Checks ClockEntry ClockStatus Cluster Error Failure Fault Flag
    InjectedFault Loop Mean Meeting NodeStatus Optimal OptimalPoint RdvWarning Result RunFailed
    ServiceStatus Start Status Sweep TimedOut Topology Tradeoff TradeoffPoint Witness
    binary check check_many optimal run simulate sweep tradeoff
"""


class _Labelled(types.SimpleNamespace):
    """With `--anonymous` it has no label, and reading one fails the step."""

    def __init__(self, **fields: Any) -> None:
        if fields.get("label") is None:
            fields.pop("label", None)
        super().__init__(**fields)

    def __getattr__(self, name: str) -> Any:
        if name != "label" or _step is None:
            return object.__getattribute__(self, name)
        _step.refuse("the step read a label, which --anonymous forbids")


class Other(_Labelled):
    """Another agent on the same node."""

    label: int
    memory: dict[str, Any]
    leaving: int | None
    halted: bool
    blocked: int | None
    entry: int | None


class View(_Labelled):
    """All that an agent knows when it is due.

    `board` is None without `--boards`, and `open` without `--sense`.
    """

    label: int
    labels: int
    round: int
    degree: int
    entry: int | None
    exploration_rounds: int
    others: list[Other]
    board: dict[str, Any] | None
    blocked: int | None
    open: list[bool] | None


class _RoundlessView(View):
    """A search hides the round, which would keep states from recurring, until a step wants it."""

    def __getattribute__(self, name: str) -> Any:
        if name in ("round", "__dict__", "__reduce__", "__reduce_ex__") and _step is not None:
            _step.refuse("the step read its round")
        return super().__getattribute__(name)

    def __repr__(self) -> str:
        return repr(self.round)

    def __eq__(self, other: object) -> bool:
        return self.round == other


class _Record:
    """A part of a judge's world. Its fields are those that its class annotates."""

    _HAS = ""

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    def __getattr__(self, name: str) -> Any:
        *first, last = type(self).__annotations__
        raise AttributeError(f"{self._HAS} {', '.join(first)} and {last}, but no {name}")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("the world can only be read")

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name)!r}" for name in type(self).__annotations__)
        return f"{type(self).__name__}({', '.join(fields)})"


class WorldAgent(_Record):
    """An agent, as a judge sees it. `node` is None if it is absent or lost."""

    _HAS = "an agent has a"
    label: int
    node: int | None
    memory: dict[str, Any]
    halted: bool
    lost: bool


class WorldNode(_Record):
    """A node, as a judge sees it. `agents` are labels, and `neighbours` indices by port."""

    _HAS = "a node has a"
    name: str
    agents: list[int]
    neighbours: list[int]
    board: dict[str, Any]
    visited: bool
    black_hole: bool

    def __getattr__(self, name: str) -> Any:
        if name not in WorldNode.__annotations__:
            return super().__getattr__(name)
        return self._nodes.field(name, self._index)


class World(_Record):
    """The argument of a judge's `always`, `done`, `at_rest` and `often`."""

    _HAS = "the world has"
    agents: list[WorldAgent]
    nodes: Sequence[WorldNode]


def leave(port: int) -> Action:
    """Leave by this port, which takes one round."""
    return _made({"action": "leave", "port": operator.index(port)})


def wait(rounds: int) -> Action:
    """Stay for so many rounds."""
    return _made({"action": "wait", "rounds": operator.index(rounds)})


def explore(rounds: int | None = None) -> Action:
    """Visit every node, in E rounds; or do only the next `rounds` of that."""
    return _made(_with_rounds("explore", rounds))


def listen(rounds: int | None = None) -> Action:
    """Stay until an agent comes, but at most `rounds`."""
    return _made(_with_rounds("listen", rounds))


def halt() -> Action:
    """Stay for ever."""
    return _made({"action": "halt"})


def write(key: str, value: object) -> None:
    """Set a key of this node's board. None erases it."""
    step = _this_step()
    if not step.has_board:
        raise RuntimeError("write needs a board; add --boards")
    step.writes.update(_data({key: value}, "board"))


def read(name: str) -> str | None:
    """The text of one of this node's files, or None if there is none."""
    step = _this_step()
    text: str | None = step.channel.call({"call": "read", "name": name, "step": step.number})
    return text


def random(below: int) -> int:
    """A number from 0 to `below` - 1, from this agent's own stream."""
    step, below = _this_step(), operator.index(below)
    if below < 1:
        step.refuse(f"random({below}) has no number to give; ask for 1 or more")
    if below >= 2**63:
        step.refuse(f"random({below}) needs a bound below 2**63")
    # Numbers past the last whole multiple are drawn again, so that each result is as likely.
    while (bits := step.draw()) - bits % below + below > 2**64:
        pass
    return bits % below


def _made(action: Action) -> Action:
    """Notes the line of the agent's own file that has called for it."""
    if _step is not None:
        frame: types.FrameType | None = sys._getframe(2)
        while frame is not None and frame.f_code.co_filename != _step.file:
            frame = frame.f_back
        _step.made[id(action)] = action, 0 if frame is None else frame.f_lineno
    return action


def _with_rounds(action: str, rounds: int | None) -> Action:
    if rounds is None:
        return {"action": action}
    return {"action": action, "rounds": operator.index(rounds)}


class _NotData(ValueError):
    """Its arguments are the place, and what is wrong there."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]} {self.args[1]}, which cannot travel; keep only None, bool, int, "
            "float, str, lists, and dicts whose keys are str"
        )


def _data(value: Any, place: str = "", depth: int = 0) -> Any:
    """A copy of `value` that JSON holds without loss, but that a tuple becomes a list."""
    key: object = None
    try:
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, str):
            return _text(value)
        if isinstance(value, int):
            if -(2**63) <= value < 2**63:
                return int.__index__(value)
            raise _NotData("", "is an integer of more than 64 bits")
        if isinstance(value, float):
            if math.isfinite(value):
                return float.__float__(value)
            raise _NotData("", f"is {value}")
        if depth > _MOST_DEPTH:
            raise _NotData("", "is nested too deeply or holds itself")
        if isinstance(value, (list, tuple)):
            items = []
            for key, item in enumerate(value):  # noqa: B007
                items.append(_data(item, "", depth + 1))
            return items
        if isinstance(value, Other):
            # What a script keeps of another agent.
            value = {it: vars(value).get(it) for it in ("label", "memory", "leaving", "halted")}
        if isinstance(value, Mapping):
            for name in value:
                if not isinstance(name, str):
                    raise _NotData("", f"has the key {name!r}")
            fields = {}
            for key, item in value.items():
                fields[_text(key)] = _data(item, "", depth + 1)
            return fields
        # One of NumPy's scalars.
        if getattr(value, "shape", None) == () and type(value.item()) is not type(value):
            return _data(value.item(), "", depth + 1)
        raise _NotData("", f"is of type {type(value).__name__}")
    except _NotData as error:
        inner = "" if key is None else f"[{key!r}]"
        raise _NotData(place + inner + error.args[0], error.args[1]) from None


def _text(value: str) -> str:
    try:
        return str.encode(value).decode()
    except UnicodeEncodeError:
        raise _NotData("", "has text that is not Unicode") from None


class _Step:
    """The work on one step of an agent after another, or on a judge's question."""

    def __init__(self, channel: Channel, file: str, is_judge: bool = False) -> None:
        self.channel = channel
        self.file = file
        self.is_judge = is_judge
        self.has_board = False
        self.begin(0, 0)

    def begin(self, number: int, coins: int) -> None:
        self.number = number
        self.coins = coins
        self.draws = 0
        self.writes: dict[str, Any] = {}
        self.printed = b""
        # Each action that it has made, by its identity, with the line that made it.
        self.made: dict[int, tuple[Action, int]] = {}
        self.is_traced = False
        self._refusal: RuntimeError | None = None

    def refuse(self, cause: str) -> NoReturn:
        """Fails the step, even if the exception is caught."""
        self._refusal = RuntimeError(cause)
        raise self._refusal

    def run(self, function: Callable[..., object], *arguments: object) -> object:
        global _step
        _step = self
        try:
            return function(*arguments)
        finally:
            # The agent may have put a buffer of its own in the way, or anything else.
            try:
                sys.stdout.flush()
            except (AttributeError, OSError, ValueError):
                pass
            _step = None
            if self._refusal:
                raise self._refusal

    def draw(self) -> int:
        """SplitMix64, as in rdv. Asking rdv for each number would take longer than a step."""
        self.draws += 1
        bits = (self.coins + self.draws * 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        return bits ^ bits >> 31


_step: _Step | None = None


def _this_step() -> _Step:
    if _step is None:
        raise RuntimeError("write, read and random work only while rdv is running `step`")
    if _step.is_judge:
        raise RuntimeError(
            "a judge only looks at the world: it cannot write, read or draw random numbers"
        )
    return _step
