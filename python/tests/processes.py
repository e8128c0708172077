"""Looks at processes from outside, as a user's `ps` would."""

import subprocess
import time
from pathlib import Path


def processes():
    """Each live process, with its parent and its command."""
    listing = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,state=,args="], text=True)
    rows = (line.split(None, 3) for line in listing.splitlines())
    return {int(row[0]): (int(row[1]), row[-1]) for row in rows if not row[2].startswith("Z")}


def descendants(ancestor):
    found, table = {ancestor}, processes()
    while new := {pid for pid, (parent, _) in table.items() if parent in found} - found:
        found |= new
    return {pid: table[pid][1] for pid in found - {ancestor}}


def of_this_test():
    """Those whose command names a file in the test's own folder."""
    return [command for _, command in processes().values() if f"{Path.cwd()}/" in command]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value
