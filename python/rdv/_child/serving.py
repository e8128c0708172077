"""The child's loop."""

from __future__ import annotations

import os
import sys
import threading
import time

from rdv._child import console
from rdv._child.channel import Channel, end
from rdv._child.inspecting import inspect
from rdv._child.stepping import take_steps
from rdv.agent import _Step

_PARENT_CHECK_SECONDS = 0.5


def serve(path: str, folder: str) -> None:
    channel = Channel()
    console.capture_prints()
    sys.breakpointhook = console.debug
    sys.path[:0] = [os.path.dirname(path), folder]
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    step = _Step(channel, os.path.basename(path))
    while True:
        question = channel.receive()
        if isinstance(question, bytes):
            channel.send_bytes(take_steps(path, step, question))
        elif "judge" in question:
            # Not at the top, where it would slow the start of every agent.
            from rdv._child.judging import judge

            channel.send(judge(path, channel, question))
        else:
            channel.send(inspect(path))


def _end_with_parent(parent: int) -> None:
    """A daemon inside another program than `rdv` has no warden to end a step that never does."""
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    end()
