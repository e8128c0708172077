"""What an agent in Python uses: the actions, its view, and the calls that reach its node.

A judge in Python finds the types of its world here.

The `rdv` binary holds a copy of this file and runs `serve` in a child process, so an agent needs
nothing installed. Only the standard library may be imported here.
"""

from __future__ import annotations

import codecs
import functools
import io
import json
import linecache
import math
import operator
import os
import signal
import sys
import threading
import time
import traceback
import types
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn, TextIO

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

# A little more of each than rdv keeps, so that it can say when it drops some.
_MOST_LINES = 101
_MOST_CHARACTERS = 600
_MOST_DEPTH = 30

_PARENT_CHECK_SECONDS = 0.5

_JUDGE_FUNCTIONS = ("always", "done", "at_rest", "often")

# The rest of the package, which a file may import if it also starts runs of its own agent.
_DRIVER_NAMES = """
    Agent AgentResult Bound Check Checks ClockEntry ClockStatus Cluster Error Failure Fault Flag
    InjectedFault Loop Mean Meeting NodeStatus Optimal OptimalPoint RdvWarning Result RunFailed
    ServiceStatus Start Status Sweep Topology Tradeoff TradeoffPoint Witness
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


class _Nodes(Sequence[WorldNode]):
    """`world.nodes`. It fetches from rdv only the fields that are read, for some nodes at a time."""

    def __init__(self, channel: _Channel, count: int, nodes_a_call: int) -> None:
        self._channel = channel
        self._count = count
        self._nodes_a_call = nodes_a_call
        self._fetched: dict[tuple[str, int], list[Any]] = {}
        self._made: dict[int, WorldNode] = {}

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[it] for it in range(self._count)[index]]
        if index is None:
            raise TypeError("the index is None, as is the node of an agent that is absent or lost")
        if not -self._count <= index < self._count:
            raise IndexError(f"there is no world.nodes[{index}]: it holds {self._count}")
        index = operator.index(index) % self._count
        if index not in self._made:
            self._made[index] = WorldNode(_nodes=self, _index=index)
        return self._made[index]

    def __repr__(self) -> str:
        return repr(list(self))

    def field(self, name: str, index: int) -> Any:
        first = index - index % self._nodes_a_call
        if (name, first) not in self._fetched:
            self._fetched[name, first] = self._channel.call({"call": name, "first": first})
        return self._fetched[name, first][index - first]


def leave(port: int) -> Action:
    """Leave by this port, which takes one round."""
    return {"action": "leave", "port": operator.index(port)}


def wait(rounds: int) -> Action:
    """Stay for so many rounds."""
    return {"action": "wait", "rounds": operator.index(rounds)}


def explore(rounds: int | None = None) -> Action:
    """Visit every node, in E rounds; or do only the next `rounds` of that."""
    return _with_rounds("explore", rounds)


def listen(rounds: int | None = None) -> Action:
    """Stay until an agent comes, but at most `rounds`."""
    return _with_rounds("listen", rounds)


def halt() -> Action:
    """Stay for ever."""
    return {"action": "halt"}


def write(key: str, value: object) -> None:
    """Set a key of this node's board. None erases it."""
    step = _this_step()
    if not step.has_board:
        raise RuntimeError("write needs a board; add --boards")
    step.writes.update(_data({key: value}, "board"))


def read(name: str) -> str | None:
    """The text of one of this node's files, or None if there is none."""
    text: str | None = _this_step().channel.call({"call": "read", "name": name})
    return text


def random(below: int) -> int:
    """A number from 0 to `below` - 1, from this agent's own stream."""
    number: int = _this_step().channel.call({"call": "random", "below": operator.index(below)})
    return number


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
        if value is None or isinstance(value, (bool, str)):
            return value
        if isinstance(value, int):
            if -(2**63) <= value < 2**63:
                return value
            raise _NotData("", "is an integer of more than 64 bits")
        if isinstance(value, float):
            if math.isfinite(value):
                return value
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
                fields[key] = _data(item, "", depth + 1)
            return fields
        # One of NumPy's scalars.
        if getattr(value, "shape", None) == () and type(value.item()) is not type(value):
            return _data(value.item(), "", depth + 1)
        raise _NotData("", f"is of type {type(value).__name__}")
    except _NotData as error:
        inner = "" if key is None else f"[{key!r}]"
        raise _NotData(place + inner + error.args[0], error.args[1]) from None


def _end() -> None:
    """Ends this process, and those that the agent has started unless a warden sees to them."""
    if os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


class _Channel:
    """The protocol's two streams. They leave the usual descriptors, so nothing else can use them."""

    def __init__(self) -> None:
        self._questions = os.fdopen(os.dup(0), "rb")
        self._answers = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def receive(self) -> Any:
        line = self._questions.readline()
        if not line:
            _end()
        return json.loads(line.decode())

    def send(self, message: object) -> None:
        try:
            self._answers.write(json.dumps(message).encode() + b"\n")
            self._answers.flush()
        except BrokenPipeError:
            _end()

    def call(self, message: object) -> Any:
        self.send(message)
        return self.receive()["value"]


class _Step:
    """The work on one question, an agent's or a judge's."""

    def __init__(self, channel: _Channel, has_board: bool, is_judge: bool = False) -> None:
        self.channel = channel
        self.has_board = has_board
        self.is_judge = is_judge
        self.writes: dict[str, Any] = {}
        self.printed = ""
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
            _step = None
            if self._refusal:
                raise self._refusal


_step: _Step | None = None


def _this_step() -> _Step:
    if _step is None:
        raise RuntimeError("write, read and random work only while rdv is running `step`")
    if _step.is_judge:
        raise RuntimeError(
            "a judge only looks at the world: it cannot write, read or draw random numbers"
        )
    return _step


class _Prints(io.TextIOBase):
    """What a step prints goes into its run. Anything else goes to the log."""

    def __init__(self, log: TextIO) -> None:
        self._log = log
        self.buffer = log.buffer

    def write(self, text: str, /) -> int:
        if _step is None:
            return self._log.write(text)
        if len(_step.printed) < _MOST_LINES * _MOST_CHARACTERS:
            _step.printed += text
        return len(text)

    def fileno(self) -> int:
        return 1


@functools.cache
def _load(path: str) -> types.ModuleType:
    """Tracebacks name the file without its folder, so that they are the same on every node."""
    name = os.path.basename(path)
    with open(path, "rb") as file:
        source = file.read()
    if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        source = source.decode("utf-16").encode()
    lines = source.decode("utf-8-sig", errors="replace").splitlines(keepends=True)
    linecache.cache[name] = (len(source), None, lines, name)
    module = sys.modules["__agent__"] = types.ModuleType("__agent__")
    module.__file__ = path
    exec(compile(source, name, "exec", dont_inherit=True), vars(module))
    return module


def _describe(error: BaseException) -> str:
    report = traceback.TracebackException.from_exception(error)
    ours = _describe.__code__.co_filename
    report.stack[:] = [frame for frame in report.stack if frame.filename != ours]
    summary = str(error) if isinstance(error, _NotData) else [*report.format_exception_only()][-1]
    is_more = report.stack or isinstance(error, SyntaxError)
    text = summary.strip() + ("\n" + "".join(report.format()).rstrip() if is_more else "")
    return text.encode(errors="replace").decode()


def _take_step(path: str, channel: _Channel, question: dict[str, Any]) -> dict[str, Any]:
    view, memory = (
        (_RoundlessView if question["view"]["round"] is None else View)(**question["view"]),
        question["memory"],
    )
    view.others = [Other(**other) for other in question["view"]["others"]]
    step = _Step(channel, view.board is not None)
    try:
        function = getattr(_load(path), "step", None)
        if function is None:
            raise AttributeError("the agent needs a function `def step(view, memory)`")
        action = step.run(function, view, memory)
        if not isinstance(action, dict) or "action" not in action:
            raise TypeError(
                "step must return leave(port), wait(rounds), explore(), listen() or halt(), "
                f"not {type(action).__name__ if action is not None else None}"
            )
        answer: dict[str, Any] = _data(action, "action")
        answer.update(memory=_data(memory, "memory"), writes=step.writes)
    except BaseException as error:  # noqa: BLE001
        answer = {"error": _describe(error)}
    if step.printed:
        lines = step.printed.encode(errors="replace").decode().splitlines()
        answer["prints"] = [line[:_MOST_CHARACTERS] for line in lines[:_MOST_LINES]]
    return answer


def _judge(path: str, channel: _Channel, question: dict[str, Any]) -> dict[str, Any]:
    """Calls the function that the question names. If it names none, it lists them all."""
    name, file, line = question["judge"], os.path.basename(path), 0
    try:
        module = _load(path)
        if name is None:
            return {"functions": _definitions(module, file)}
        function = getattr(module, name)
        line = _first_line(function, file)
        world = World(
            agents=[WorldAgent(**agent) for agent in question["agents"]],
            nodes=_Nodes(channel, question["nodes"], question["nodes_a_call"]),
        )
        answer = _Step(channel, has_board=False, is_judge=True).run(function, world)
        return {"booleans": _booleans(name, answer), "line": line}
    except BaseException as error:  # noqa: BLE001
        for frame in traceback.extract_tb(error.__traceback__):
            if frame.filename == file:
                line = frame.lineno or line
        if isinstance(error, SyntaxError) and error.filename == file:
            line = error.lineno or line
        return {"error": _describe(error), "line": line}


def _first_line(function: object, file: str) -> int:
    """0 if it is not written in `file`."""
    if isinstance(function, types.FunctionType) and function.__code__.co_filename == file:
        return function.__code__.co_firstlineno
    return 0


def _definitions(module: types.ModuleType, file: str) -> list[dict[str, Any]]:
    """What rdv needs to know to find a function that is misspelt, or cannot take the world."""
    # Not at the top, where they would slow the start of every agent.
    import ast
    import inspect

    tree = ast.walk(ast.parse("".join(linecache.getlines(file))))
    used = {it.id for it in tree if isinstance(it, ast.Name) and isinstance(it.ctx, ast.Load)}
    found = []
    for name, function in vars(module).items():
        line = _first_line(inspect.unwrap(function), file) if callable(function) else 0
        if line or (name in _JUDGE_FUNCTIONS and callable(function)):
            signature, count = inspect.signature(function), 1
            try:
                signature.bind(None)
            except TypeError:
                count = len(signature.parameters)
            found.append({"name": name, "line": line, "parameters": count, "is_used": name in used})
    return found


def _booleans(name: str, answer: Any) -> list[bool]:
    # NumPy's booleans and arrays.
    answer = answer.tolist() if hasattr(answer, "tolist") else answer
    is_list = name == "often" and isinstance(answer, (list, tuple))
    entries = (
        [it.tolist() if hasattr(it, "tolist") else it for it in answer] if is_list else [answer]
    )
    for entry in entries:
        if not isinstance(entry, bool):
            wanted = "a boolean or a list of booleans" if name == "often" else "a boolean"
            given = "None" if entry is None else type(entry).__name__
            raise TypeError(f"{name} must return {wanted}, not {'a list with ' * is_list}{given}")
    return entries


def _end_with_parent(parent: int) -> None:
    """A daemon inside another program than `rdv` has no warden to end a step that never does."""
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    _end()


def _stand_in(name: str) -> type:
    """A class, so that annotations can name it. Calling it would have each child start more."""

    def refuse(*_arguments: object, **_keywords: object) -> None:
        raise RuntimeError(
            f"rdv.{name} cannot be used inside an agent; "
            'put the code that uses it under `if __name__ == "__main__":`'
        )

    # Filters take only a class of warnings.
    return type(name, (Warning,), {"__init__": refuse})


def serve(path: str, folder: str) -> None:
    """Answers rdv's questions with the file `path`, which also imports from `folder`."""
    channel = _Channel()
    sys.stdout = _Prints(sys.stderr)
    sys.modules["rdv"] = sys.modules["rdv.agent"] = globals()["agent"] = sys.modules[__name__]
    globals().update({name: _stand_in(name) for name in _DRIVER_NAMES.split()})
    sys.path[:0] = [os.path.dirname(path), folder]
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    while True:
        question = channel.receive()
        answer = _judge if "judge" in question else _take_step
        channel.send(answer(path, channel, question))
