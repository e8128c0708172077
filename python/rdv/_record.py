"""An object of rdv's JSON, with its fields as typed attributes."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, overload

from rdv._topology import Network, Start

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")
Reader = Callable[[Any, Network], T]


class Field(Generic[T]):
    """It is converted when it is read, since most fields of a large sweep never are."""

    def __init__(self, read: Reader[T] | None = None) -> None:
        self._read = read

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, record: Record | None, owner: type) -> T:
        if record is None:
            return self  # type: ignore[return-value]
        value: T = record.json.get(self._name)  # type: ignore[assignment]
        return value if value is None or not self._read else self._read(value, record._network)


def each(read: Reader[T]) -> Reader[list[T]]:
    return lambda values, network: [read(value, network) for value in values]


def as_node(name: str, network: Network) -> Any:
    return network.node(name)


def as_start(text: str, network: Network) -> Start:
    return network.start(text)


class Record:
    # The fields that its repr shows; by default all.
    _shown: ClassVar[Sequence[str]] = ()

    def __init__(self, json: dict[str, Any], network: Network) -> None:
        self.json = json
        """What rdv printed. Here nodes have their names."""
        self._network = network

    def __getitem__(self, name: str) -> Any:
        if name not in self.json:
            raise KeyError(name)
        return getattr(self, name)

    def __contains__(self, name: str) -> bool:
        return name in self.json

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._compared() == other._compared()

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name)!r}" for name in self._shown or self.json)
        return f"{type(self).__name__}({', '.join(fields)})"

    def _compared(self) -> dict[str, Any]:
        """Without what differs between two runs of the same thing."""
        return {**self.json, "run": None, "seconds": None, "reproduce": None}

    # Fields of a later binary are there too. A type checker must still see a typing error.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            try:
                return self.__dict__["json"][name]
            except KeyError:
                raise AttributeError(f"a {type(self).__name__} has no field {name!r}") from None


class Rows(Sequence[T]):
    def __init__(self, rows: list[T]) -> None:
        self._rows = rows

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[T]: ...
    def __getitem__(self, index: int | slice) -> T | Sequence[T]:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self)}>"


def columns_of(
    rows: Sequence[Mapping[str, Any]], names: Iterable[str] = ()
) -> dict[str, list[Any]]:
    """A row that lacks a column has None in it. `names` are there even if there is no row."""
    names = dict.fromkeys(itertools.chain(names, *rows))
    return {name: [row.get(name) for row in rows] for name in names}


def data_frame(columns: Mapping[str, list[Any]]) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas needs pandas; `pip install pandas` installs it") from error

    def series(values: list[Any]) -> Any:
        kinds = set(map(type, values))
        # Left to itself pandas would make floats of these, and node 3 would become 3.0.
        if kinds == {int, type(None)} and all(abs(it or 0) < 2**63 for it in values):
            return pandas.Series(values, dtype="Int64")
        return pandas.Series(values, dtype=None if len(kinds) == 1 else object)

    return pandas.DataFrame({name: series(values) for name, values in columns.items()})
