"""Finds the `rdv` binary and calls it."""

from __future__ import annotations

import functools
import json
import os
import re
import selectors
import signal
import subprocess
import sys
import sysconfig
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rdv._errors import Error, RdvWarning

_PACKAGE = Path(__file__).parent

# An interrupted `rdv run` gets this long to stop its daemons itself. They also end with it.
_SECONDS_TO_STOP = 2

_STATUS_OF_TIMEOUT = 124


def binary() -> Path:
    """The `rdv` binary: the one that RDV_BINARY names, or else that of this package."""
    chosen = os.environ.get("RDV_BINARY")
    return Path(chosen).absolute() if chosen else _installed_binary()


@functools.cache
def _installed_binary() -> Path:
    # PREFIX/lib/pythonX.Y/site-packages, then `pip install --target`, then an editable install.
    prefixes = [*_PACKAGE.parents[3:4], _PACKAGE.parent]
    for folder in [*(prefix / "bin" for prefix in prefixes), Path(sysconfig.get_path("scripts"))]:
        if (folder / "rdv").is_file():
            return folder / "rdv"
    raise Error(
        f"the package in {_PACKAGE} has no rdv binary; "
        "install it with pip, or set RDV_BINARY to the binary's path"
    )


def environment() -> dict[str, str]:
    """Ours, in which agents in Python can import what this interpreter can."""
    return {**os.environ, "RDV_PYTHON": os.environ.get("RDV_PYTHON") or sys.executable}


@dataclass
class Reply:
    """What a command printed, and the error that it ended with, if any."""

    text: str
    error: str | None
    timed_out: bool = False

    def succeed(self) -> str:
        if self.error is not None:
            raise Error(self.error)
        return self.text

    def json(self) -> Any:
        return json.loads(self.succeed())


class Messages:
    """Sorts the lines of rdv's stderr into an error, warnings, and what is passed on."""

    def __init__(self, hidden: str = "", quiet: bool = False) -> None:
        """`hidden` is a temporary folder, whose name would tell the user nothing."""
        self._hidden = hidden
        self._quiet = quiet
        self._error: list[str] = []
        self._warnings: list[str] = []

    def take(self, line: str) -> None:
        line = line.replace(self._hidden, "")
        if self._error or line.startswith("error: "):
            self._error.append(line)
        elif self._quiet:
            pass
        elif line.startswith("warning: "):
            self._warnings.append(line.removeprefix("warning: "))
        else:
            # A notebook shows sys.stderr, and not what a child writes to the process's own.
            print(line, file=sys.stderr)

    def conclude(self, status: int) -> str | None:
        """Gives the warnings, and returns the error of a command that ended with `status`."""
        for warning in self._warnings:
            warnings.warn(warning, RdvWarning, stacklevel=_level_of_the_caller())
        if status in (0, 1):
            return None
        if status < 0:
            return f"rdv was ended by a signal: {signal.strsignal(-status)}"
        message = "\n".join(self._error).removeprefix("error: ")
        message = re.split(r"\n\n(?:Usage:|For more information)", message)[0]
        message = re.sub(r"\n+ *tip: to pass .*", "", message)
        return message or f"rdv ended with status {status}"


def _level_of_the_caller() -> int:
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


def call(
    words: Sequence[str],
    messages: Messages | None = None,
    *,
    on_line: Callable[[str], None] | None = None,
    folder: str | None = None,
) -> Reply:
    """Runs `rdv WORDS` in `folder`. If there is `on_line`, it takes the output as that comes."""
    messages = messages or Messages()
    lines: list[str] = []
    try:
        process = subprocess.Popen(
            # With --parent it ends even if this interpreter is killed.
            [binary(), words[0], f"--parent={os.getpid()}", *words[1:]],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            # A cluster keeps the store that it began with.
            env={**environment(), "RDV_STORE": "", "NO_COLOR": "1", "CLICOLOR_FORCE": ""},
            cwd=folder,
        )
    except (OSError, ValueError) as error:
        raise Error(f"cannot start rdv: {error}") from error
    with process:
        try:
            _read(process, on_line or lines.append, messages.take)
            status = process.wait()
        finally:
            _stop(process)
    text = "".join(f"{line}\n" for line in lines)
    return Reply(text, messages.conclude(status), status == _STATUS_OF_TIMEOUT)


def _read(
    process: subprocess.Popen[bytes],
    on_output: Callable[[str], None],
    on_message: Callable[[str], None],
) -> None:
    assert process.stdout and process.stderr
    with selectors.DefaultSelector() as selector:
        selector.register(process.stdout, selectors.EVENT_READ, (on_output, bytearray()))
        selector.register(process.stderr, selectors.EVENT_READ, (on_message, bytearray()))
        while selector.get_map():
            for key, _ in selector.select():
                on_line, unfinished = key.data
                chunk = os.read(key.fd, 1 << 16)
                if not chunk:
                    selector.unregister(key.fileobj)
                unfinished += chunk
                if b"\n" in chunk:
                    whole, _, unfinished[:] = unfinished.rpartition(b"\n")
                    for line in whole.decode(errors="replace").split("\n"):
                        on_line(line)


def _stop(process: subprocess.Popen[bytes]) -> None:
    assert process.stdout and process.stderr
    # It must not wait for us to read its last words.
    process.stdout.close()
    process.stderr.close()
    try:
        process.terminate()
        process.wait(_SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
