"""Asks a judge. `external/judge.rs` in rdv's agent runtime is the other side."""

from __future__ import annotations

import ast
import inspect
import linecache
import operator
import os
import traceback
import types
from collections.abc import Sequence
from typing import Any

from rdv._child.channel import Channel
from rdv._child.loading import describe, load
from rdv.agent import World, WorldAgent, WorldNode, _Step

_JUDGE_FUNCTIONS = ("always", "done", "at_rest", "often")


class _Nodes(Sequence[WorldNode]):
    """`world.nodes`. It fetches from rdv only the fields that are read, for some nodes at a time."""

    def __init__(self, channel: Channel, count: int, nodes_a_call: int) -> None:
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


def judge(path: str, channel: Channel, question: dict[str, Any]) -> dict[str, Any]:
    """Calls the function that the question names. If it names none, it lists them all."""
    name, file, line = question["judge"], os.path.basename(path), 0
    try:
        module = load(path)
        if name is None:
            return {"functions": _definitions(module, file)}
        function = getattr(module, name)
        line = _first_line(function, file)
        world = World(
            agents=[WorldAgent(**agent) for agent in question["agents"]],
            nodes=_Nodes(channel, question["nodes"], question["nodes_a_call"]),
        )
        answer = _Step(channel, file, is_judge=True).run(function, world)
        return {"booleans": _booleans(name, answer), "line": line}
    except BaseException as error:  # noqa: BLE001
        for frame in traceback.extract_tb(error.__traceback__):
            if frame.filename == file:
                line = frame.lineno or line
        if isinstance(error, SyntaxError) and error.filename == file:
            line = error.lineno or line
        return {"error": describe(error), "line": line}


def _first_line(function: object, file: str) -> int:
    """0 if it is not written in `file`."""
    if isinstance(function, types.FunctionType) and function.__code__.co_filename == file:
        return function.__code__.co_firstlineno
    return 0


def _definitions(module: types.ModuleType, file: str) -> list[dict[str, Any]]:
    """What rdv needs to know to find a function that is misspelt, or cannot take the world."""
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
