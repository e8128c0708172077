"""A sweep's table, which gives the columns of single agents to a program that names them.

They are not among its columns, since a crowd has thousands. Programs written for 0.1.1 read them.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas

from rdv._record import data_frame

Columns = Mapping[str, list[Any]]

_OF_AN_AGENT = re.compile(r"(label|start|delay|moves|lost|memory_bits)_[0-9]+")


class Table(pandas.DataFrame):
    """What pandas derives from it is a plain DataFrame."""

    _of_agents: Callable[[], Columns]
    _first_index: object = None

    @classmethod
    def of(cls, frame: pandas.DataFrame, of_agents: Callable[[], Columns]) -> pandas.DataFrame:
        table = cls(frame)
        # pandas would take these for columns.
        vars(table).update(_of_agents=of_agents, _first_index=table.index)
        return table

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a pickle can be read without rdv."""
        return pandas.DataFrame, (pandas.DataFrame(self),)

    def _with_named(self, key: object) -> pandas.DataFrame | None:
        """A copy with the agents' columns that `key` names, if it names any that are missing."""
        # Once rows are moved in place, they are no longer those of the runs.
        if self.index is not self._first_index:
            return None
        names = [
            it
            for it in (key if isinstance(key, list) else [key])
            if isinstance(it, str) and _OF_AN_AGENT.fullmatch(it) and it not in self.columns
        ]
        known = self._of_agents() if names else {}
        named = {name: known[name] for name in names if name in known}
        return pandas.concat([self, data_frame(named)], axis=1) if named else None

    # A type checker keeps the signatures of pandas.
    if not TYPE_CHECKING:

        def __getitem__(self, key: Any) -> Any:
            wider = self._with_named(key)
            return super().__getitem__(key) if wider is None else wider[key]

        def __getattr__(self, name: str) -> Any:
            wider = self._with_named(name) if _OF_AN_AGENT.fullmatch(name) else None
            return super().__getattr__(name) if wider is None else wider[name]

        def groupby(self, by: Any = None, *others: Any, **named: Any) -> Any:
            wider = self._with_named(by)
            return (super() if wider is None else wider).groupby(by, *others, **named)
