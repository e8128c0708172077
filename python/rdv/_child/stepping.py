"""Takes many steps for one question. `external/python/` in rdv's agent runtime is the other side."""

from __future__ import annotations

import gc
import marshal
import sys
import time
import types
from collections.abc import Iterator
from typing import Any

from rdv._child import console
from rdv._child.crowd import MEMORY, Crowd, as_received
from rdv._child.loading import describe, load
from rdv.agent import Action, View, _data, _RoundlessView, _Step

# The version of `marshal` that has no references between values.
_VERSION = 2

# No further step is begun after these, so that the limits on one answer hold for one step.
_MOST_SECONDS = 0.25
_MOST_BYTES = 16 << 20

# No memory that can travel has more, or is deeper.
_MOST_VALUES = 1 << 15
_MOST_LEVELS = 26

_NOBODY = Crowd([])

_set_fields = types.SimpleNamespace.__init__


def take_steps(path: str, step: _Step, question: bytes) -> bytes:
    is_careful, nodes = marshal.loads(question)
    answers, counts, size = [], [0] * len(nodes), 0
    deadline = time.monotonic() + _MOST_SECONDS
    for node, answer in _answers(path, step, is_careful, nodes):
        answers.append(answer)
        counts[node] += 1
        size += len(answer)
        if size > _MOST_BYTES or time.monotonic() > deadline:
            break
    return b"".join([f'{{"counts":{counts},"bytes":{size}}}\n'.encode(), *answers])


def _answers(
    path: str, step: _Step, is_careful: bool, nodes: list[Any]
) -> Iterator[tuple[int, bytes]]:
    for node, (degree, sensed, board, see_turns, members, turns) in enumerate(nodes):
        crowd = Crowd(members) if members else _NOBODY
        step.has_board = board is not None
        for turn in turns:
            number, place, label, labels, round_, blocked, entry, rounds, coins, memory = turn
            others = crowd.others.copy()
            if others:
                del others[place]
            view = View.__new__(_RoundlessView if round_ is None else View)
            _set_fields(
                view,
                label=label,
                blocked=blocked,
                open=sensed and sensed.copy(),
                labels=labels,
                round=round_,
                degree=degree,
                entry=entry,
                exploration_rounds=rounds,
                others=others,
                board=board and marshal.loads(board),
            )
            if label is None:
                del view.label
            step.begin(number, coins)
            memory = marshal.loads(memory or members[place][MEMORY])
            action, answer = _take_step(path, step, view, memory, is_careful)
            if crowd.lent:
                crowd.take_back()
            yield node, answer
            if see_turns and not crowd.note(place, action, answer):
                break
            if see_turns and step.writes:
                written = (marshal.loads(board) | step.writes).items()
                board = marshal.dumps(as_received({k: v for k, v in written if v is not None}))


def _take_step(
    path: str, step: _Step, view: View, memory: Any, is_careful: bool
) -> tuple[Action, bytes]:
    """`marshal` takes some values that cannot travel. rdv then asks again, and `is_careful`."""
    action: Any
    try:
        function = getattr(load(path), "step", None)
        if function is None:
            raise AttributeError("the agent needs a function `def step(view, memory)`")
        action = step.run(function, view, memory)
        if not isinstance(action, dict) or "action" not in action:
            raise TypeError(
                "step must return leave(port), wait(rounds), explore(), listen() or halt(), "
                f"not {type(action).__name__ if action is not None else None}"
            )
        line = step.made[id(action)][1] if id(action) in step.made else 0
        is_plain = line and len(action) <= 2 and not (step.writes or step.printed)
        if is_plain and not is_careful and _is_small(memory):
            try:
                return action, marshal.dumps((action, memory, line, step.draws), _VERSION)
            except ValueError:
                pass
        action, memory = _data(action, "action"), _data(memory, "memory")
        action.update(writes=step.writes, memory=None)
    except BaseException as error:  # noqa: BLE001
        action, memory, line = {"error": describe(error)}, {}, 0
    finally:
        if step.is_traced:
            sys.settrace(None)
    if step.printed:
        action["prints"] = console.lines_of(step.printed)
    return action, marshal.dumps((action, memory, line, step.draws), _VERSION)


def _is_small(memory: object) -> bool:
    """`marshal` would follow a value that holds itself for ever. This looks at one level at a time."""
    level = [memory]
    for _ in range(_MOST_LEVELS):
        level = gc.get_referents(*level)
        if not 0 < len(level) <= _MOST_VALUES:
            break
    return not level
