"""Ctrl-C, and an interpreter that dies."""

import os
import signal
import subprocess
import sys

import pytest
from processes import descendants, of_this_test, processes, wait_for

ENDLESS = '["1@0", "2@2"], algorithm="mine.rhai"'

# Each with a word of the last process that it starts.
CALLS = {
    "simulate": (f'rdv.simulate("ring:4", {ENDLESS})', "simulate --parent"),
    "run": (f'rdv.run("ring:4", {ENDLESS})', "3.toml"),
    "sweep": ('rdv.sweep("ring:4", [["1@0", "2@2"]] * 9, algorithm="mine.rhai")', "--batch"),
    "check": ('rdv.check("all:8", labels=64, force=True)', "check --parent"),
    "up": (f'rdv.Cluster("ring:12").launch({ENDLESS})', " up --cluster=/"),
    "launch": (f'rdv.Cluster("ring:4").launch({ENDLESS})', "launch --parent"),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGINT), (os.kill, signal.SIGKILL)],
    ids=["ctrl-c", "sigint", "sigkill"],
)
def test_no_process_is_left(name, send, number, script):
    script("wait(1)")
    call, last = CALLS[name]
    program = f"import rdv, signal; signal.signal(2, signal.default_int_handler); {call}"
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as python:
        try:
            # `up` may be over before we look.
            wait_for(lambda: any(last in it or "launch --parent" in it for it in started(python)))
            children = descendants(python.pid)
            send(python.pid, number)
            assert python.wait(120) == -number
        finally:
            python.kill()
    wait_for(lambda: not children.keys() & processes().keys() and not of_this_test())


def started(python):
    assert python.poll() is None, python.stderr.read()
    return descendants(python.pid).values()
