"""The two streams between rdv and its child."""

from __future__ import annotations

import json
import os
import signal
from typing import Any


def end() -> None:
    """Ends this process, and those that the agent has started unless a warden sees to them."""
    if os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


class Channel:
    """Its streams leave the usual descriptors, so nothing else can use them."""

    def __init__(self) -> None:
        self._questions = os.fdopen(os.dup(0), "rb")
        self._answers = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def receive(self) -> Any:
        """A line of JSON, or the bytes that follow a line with their number."""
        line = self._questions.readline()
        if not line:
            end()
        return json.loads(line.decode()) if line[:1] == b"{" else self._questions.read(int(line))

    def send(self, message: object) -> None:
        self.send_bytes(json.dumps(message).encode() + b"\n")

    def send_bytes(self, message: bytes) -> None:
        try:
            self._answers.write(message)
            self._answers.flush()
        except BrokenPipeError:
            end()

    def call(self, message: object) -> Any:
        self.send(message)
        return self.receive()["value"]
