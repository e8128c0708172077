"""What a step prints, and its talk with a debugger."""

from __future__ import annotations

import io
import sys
from typing import Any

from rdv import agent
from rdv._child.channel import Channel

# A little more of each than rdv keeps, so that it can say when it drops some.
_MOST_LINES = 101
_MOST_CHARACTERS = 600
_MOST_BYTES = 4 * _MOST_LINES * _MOST_CHARACTERS


class _Prints(io.RawIOBase):
    """What a step prints goes into its run. Anything else goes to the log."""

    name = "<stdout>"

    def writable(self) -> bool:
        return True

    def write(self, data: Any, /) -> int:
        step = agent._step
        if step is None:
            sys.stderr.buffer.write(data)
            sys.stderr.flush()
        elif len(step.printed) < _MOST_BYTES:
            step.printed += data
        return len(data)

    def fileno(self) -> int:
        return 1

    def close(self) -> None:
        """It outlives each wrapper that an agent puts round it."""


def capture_prints() -> None:
    buffer: Any = _Prints()
    sys.stdout = io.TextIOWrapper(buffer, encoding="utf-8", errors="replace", write_through=True)


def lines_of(printed: bytes) -> list[str]:
    text = printed.decode(getattr(sys.stdout, "encoding", None) or "utf-8", errors="replace")
    return [line[:_MOST_CHARACTERS] for line in text.splitlines()[:_MOST_LINES]]


class _Terminal(io.TextIOBase):
    """That of the `rdv` command. The child is in the background, and may not use it itself."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._shown = ""

    def write(self, text: str, /) -> int:
        self._shown += text
        return len(text)

    def readline(self, _size: int = -1, /) -> str:  # type: ignore[override]
        shown, self._shown = self._shown.encode(errors="replace").decode(), ""
        typed: str | None = self._channel.call({"call": "debug", "text": shown})
        return "continue\n" if typed is None else typed


def debug(*_arguments: object, **_keywords: object) -> None:
    """What `breakpoint()` does."""
    step = agent._step
    if step is None or step.is_judge:
        print("breakpoint() stops only inside an agent's step", file=sys.stderr)
        return
    import pdb

    terminal: Any = _Terminal(step.channel)
    debugger = pdb.Pdb(stdin=terminal, stdout=terminal, skip=["rdv.*"], nosigint=True)
    # It would look for the agent's file, which has only a name here, in the working folder.
    debugger.fncache[step.file] = step.file
    step.is_traced = True
    debugger.set_trace(sys._getframe(1))
