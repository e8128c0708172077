"""The agents on one node, as they see each other while they take their turns."""

from __future__ import annotations

import json
import marshal
import types
from typing import Any

from rdv import agent
from rdv.agent import Other

_namespace_of = vars(types.SimpleNamespace)["__dict__"].__get__

# A member is a list: label, leaving, halted, blocked, entry, and its marshalled memory.
LABEL, LEAVING, HALTED, MEMORY = 0, 1, 2, 5


def as_received(value: Any) -> Any:
    """What it is after a hop: with lists for tuples, and keys in order."""
    return json.loads(json.dumps(value, sort_keys=True))


class _Memory:
    """Makes a copy for the step that first reads it."""

    def __get__(self, other: Other, _: object = None) -> Any:
        fields = {"memory": self} if other is None else Crowd.present.lend(other)
        if "memory" not in fields:
            raise AttributeError("memory")
        return fields["memory"]


class _SharedOther(Other):
    """All steps on a node see this one object, so whatever one of them could change is put back."""

    memory = _Memory()

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        return Crowd.present.lend(self)

    def __setattr__(self, name: str, value: object) -> None:
        vars(self)[name] = value

    def __delattr__(self, name: str) -> None:
        del vars(self)[name]

    def __repr__(self) -> str:
        return repr(Other(**vars(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, types.SimpleNamespace):
            return NotImplemented
        return self is other or vars(self) == vars(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[Any, ...]:
        return Other, (), vars(self)


_SharedOther.__name__ = _SharedOther.__qualname__ = "Other"


class Crowd:
    present: Crowd

    def __init__(self, members: list[list[Any]]) -> None:
        self.members = members
        self.others: list[Other] = [_SharedOther.__new__(_SharedOther) for _ in members]
        self.lent: dict[int, dict[str, Any]] = {}
        self._places: dict[int, int] = {}
        # The answers of those who have acted, until somebody reads their new memories.
        self._answers: dict[int, bytes] = {}
        for other, member in zip(self.others, members, strict=True):
            _fill(_namespace_of(other), member)
        Crowd.present = self

    def lend(self, other: Other) -> dict[str, Any]:
        """Its fields, the memory among them, for the running step to do with as it likes."""
        self._places = self._places or {id(it): at for at, it in enumerate(self.others)}
        fields: dict[str, Any] = _namespace_of(other)
        place = self._places.get(id(other))
        if place is not None and place not in self.lent:
            member = self.members[place]
            if place in self._answers:
                memory = as_received(marshal.loads(self._answers.pop(place))[1])
                member[MEMORY] = marshal.dumps(memory)
            self.lent[place] = fields
            fields["memory"] = marshal.loads(member[MEMORY])
        return fields

    def take_back(self) -> None:
        for place, fields in self.lent.items():
            fields.clear()
            _fill(fields, self.members[place])
        self.lent.clear()

    def note(self, place: int, action: agent.Action, answer: bytes) -> bool:
        """Shows the later ones what this one did. False if only rdv can tell what that is."""
        member, fields = self.members[place], _namespace_of(self.others[place])
        verb = action.get("action")
        if verb == "leave":
            member[LEAVING] = fields["leaving"] = action.get("port")
        elif verb == "halt":
            member[HALTED] = fields["halted"] = True
        elif verb not in ("wait", "listen") or action.get("rounds") == 0:
            return False
        self._answers[place] = answer
        return True


def _fill(fields: dict[str, Any], member: list[Any]) -> None:
    if member[LABEL] is not None:
        fields["label"] = member[LABEL]
    _, fields["leaving"], fields["halted"], fields["blocked"], fields["entry"], _ = member
