"""A process that brings a cluster up, and takes it down when this interpreter lets go or dies.

A cluster's processes and containers are made to outlive the command that starts them, and no
handler of ours runs after SIGKILL. But the system then closes our end of the keeper's pipe.
"""

from __future__ import annotations

import os
import subprocess
import weakref
from collections.abc import Sequence
from pathlib import Path

from rdv._errors import Error
from rdv._process import Messages, binary, environment

# `up` runs here too, so that it cannot still be starting processes after `down`.
_SCRIPT = """
rdv=$1 scratch=$2 cluster=$3 volumes=$4
shift 4
trap '' PIPE
[ -e "$cluster/cluster.toml" ] && existed=yes || existed=no
"$rdv" up --cluster="$cluster" "$@" </dev/null 2>&1 >/dev/null
status=$?
echo "status $status"
read -r _
cd /
# A cluster that was there before us, and refused us, is somebody else's.
if [ -e "$cluster/cluster.toml" ] && { [ $status = 0 ] || [ $existed = no ]; }; then
    "$rdv" down --cluster="$cluster" $volumes 2>&1 >/dev/null || exit
fi
rm -rf "$scratch"
"""

_keepers: weakref.WeakSet[Keeper] = weakref.WeakSet()


class Keeper:
    def __init__(
        self, scratch: Path, directory: Path, arguments: Sequence[str], store: str | None
    ) -> None:
        """`scratch` is deleted at the end. If `directory` is in it, so is a history in SQLite."""
        volumes = "--volumes" if directory.is_relative_to(scratch) else ""
        paths = [binary(), scratch, directory]
        self._scratch = scratch
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _SCRIPT, "rdv-keeper", *paths, volumes, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            # A URL may hold a password, which `ps` would show among the arguments.
            env=environment() | ({"RDV_STORE": store} if store else {}),
            # Ctrl-C is for the interpreter, which in a notebook goes on with its cluster.
            start_new_session=True,
        )
        self._release = weakref.finalize(self, _release, self._process)
        _keepers.add(self)

    def wait_until_up(self) -> None:
        assert self._process.stdout
        messages, status = Messages(f"{self._scratch}{os.sep}"), 2
        for raw in self._process.stdout:
            line = raw.decode(errors="replace").rstrip("\n")
            if line.startswith("status "):
                status = int(line.removeprefix("status "))
                break
            messages.take(line)
        if (error := messages.conclude(status)) is not None:
            raise Error(error)

    def release(self) -> None:
        """Returns once the cluster is down."""
        self._release()

    def _disown(self) -> None:
        assert self._process.stdin
        self._release.detach()
        self._process.stdin.close()


def _release(process: subprocess.Popen[bytes]) -> None:
    said, _ = process.communicate()
    if process.returncode != 0:
        cause = said.decode(errors="replace").strip().removeprefix("error: ")
        raise Error(f"cannot take the cluster down: {cause}")


def _disown_all() -> None:
    """A forked child must neither keep its parent's clusters up, nor take them down."""
    for keeper in _keepers:
        keeper._disown()


os.register_at_fork(after_in_child=_disown_all)
