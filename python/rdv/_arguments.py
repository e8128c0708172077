"""Python's values as the words of a command."""

from __future__ import annotations

import json
import os
from collections.abc import Hashable, Iterable, Mapping
from datetime import timedelta
from typing import Any, SupportsFloat, SupportsIndex, TypeAlias

from rdv._schedule import ADVERSARY_FLAGS, adversary_words
from rdv._topology import Network
from rdv._values import as_json, keyed, plain, whole

Number: TypeAlias = SupportsIndex | SupportsFloat
"""An integer or a whole float, of Python or NumPy."""

Agent: TypeAlias = str | tuple[Number, Hashable] | tuple[Number, Hashable, Number]
"""A string LABEL@NODE+DELAY, (label, node) or (label, node, delay)."""

Flag: TypeAlias = (
    str | Number | os.PathLike[str] | timedelta | Mapping[Any, Any] | Iterable[Any] | None
)
"""The value of a flag. True is the flag alone, and False and None leave it out."""


def agent_words(network: Network, agents: Iterable[Agent]) -> list[str]:
    if isinstance(agents, str):
        raise TypeError(f'the agents are a list, as in ["5@0", "12@5+4"], not {agents!r}')
    return [_agent_word(network, plain(agent)) for agent in agents]


def _agent_word(network: Network, agent: Agent) -> str:
    if isinstance(agent, str):
        return agent
    if not isinstance(agent, (tuple, list)) or len(agent) not in (2, 3):
        raise TypeError(
            f'an agent is "LABEL@NODE+DELAY", (label, node) or (label, node, delay), not {agent!r}'
        )
    label, node, delay = agent[0], agent[1], agent[2] if len(agent) == 3 else 0
    # The delay is always written, since the name of a node may end like one.
    return f"{whole(label)}@{network.name(node)}+{whole(delay)}"


def flag_words(network: Network, flags: Mapping[str, Flag]) -> list[str]:
    """`max_rounds=9` is `--max-rounds=9`. A list or a mapping gives the flag once for each item."""
    words = []
    for name, given in flags.items():
        flag = "--" + name.replace("_", "-")
        value = plain(given)
        if value is None or value is False:
            continue
        if value is True:
            words.append(flag)
        elif name == "timeout" and isinstance(value, int | float):
            # Seconds, as everywhere in Python.
            words.append(f"{flag}={word(timedelta(seconds=value))}")
        elif name in ADVERSARY_FLAGS:
            words += adversary_words(network, name, value)
        elif isinstance(value, Mapping) and name == "board":
            for node, board in value.items():
                words.append(f"{flag}={network.name(node)}={json.dumps(as_json(keyed(board)))}")
        elif isinstance(value, Mapping):
            words += [f"{flag}={word(key)}={word(it)}" for key, it in value.items()]
        elif isinstance(value, Iterable) and not isinstance(value, str):
            words += [f"{flag}={word(it)}" for it in value]
        else:
            words.append(f"{flag}={word(value)}")
    return words


def word(value: object) -> str:
    value = whole(value)
    if isinstance(value, timedelta):
        return f"{value // timedelta(microseconds=1)}us"
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
