"""A command on a topology, which can be given again to draw its result."""

from __future__ import annotations

import contextlib
import os
import stat
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rdv._arguments import Flag, flag_words
from rdv._process import Messages, Reply, call
from rdv._schedule import shortened
from rdv._topology import Network

_INPUT_FLAGS = ("--algorithm=", "--program=", "--judge=", "--schedule=")

# These write files, which drawing a result must not do again.
_OUTPUT_FLAGS = ("--trace=", "--trace-memory", "--html=", "--unload=", "--csv=", "--svg=")

# A file can be written twice within one tick of its time. Reading a small one costs little.
_MOST_BYTES_COMPARED = 1 << 17


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="rdv-") as folder:
        yield Path(folder)


def _file_of(word: str) -> str:
    return word.split("=", 2 if word.startswith("--program=") else 1)[-1]


def _version(path: str) -> object:
    try:
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode) and status.st_size <= _MOST_BYTES_COMPARED:
            return zlib.crc32(Path(path).read_bytes())
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


@dataclass(frozen=True)
class Request:
    command: str
    network: Network
    flags: Sequence[str]
    after_topology: Sequence[str] = ()
    # Where its relative paths begin.
    folder: str = field(default_factory=os.getcwd)
    # What tells each file that it names from a later version.
    versions: Mapping[str, object] = field(default_factory=dict)

    @staticmethod
    def of(
        command: str,
        network: Network,
        flags: Mapping[str, Flag],
        after_topology: Sequence[str] = (),
    ) -> Request:
        words = flag_words(network, flags)
        values = (_file_of(word) for word in words if word.startswith(_INPUT_FLAGS))
        versions = {path: _version(path) for path in (network.source, *values) if path}
        return Request(command, network, words, after_topology, versions=versions)

    def changed_files(self) -> list[str]:
        now = {path: _version(os.path.join(self.folder, path)) for path in self.versions}
        return [path for path, version in self.versions.items() if now[path] != version]

    def arguments(self, topology: str, scratch: Path) -> list[str]:
        return [*shortened(self.flags, scratch), "--", topology, *self.after_topology]

    def send(self, drawing: str | None = None, quiet: bool = False) -> tuple[Reply, str | None]:
        """The reply, and the text that rdv wrote for the flag `drawing`, such as "--html"."""
        with scratch_folder() as scratch:
            topology, file, flags = self.network.word(scratch / "graph"), scratch / "drawing", []
            if drawing and (own := self._value_of(drawing)):
                file = Path(self.folder, own)
            elif drawing:
                flags = [f"{drawing}={file}"]
            hidden = f"{scratch}{os.sep}"
            words = [self.command, "--json", *flags, *self.arguments(topology, scratch)]
            reply = call(words, Messages(hidden, quiet), folder=self.folder)
            if not (reply.text and file.is_file()):
                return reply, None
            return reply, file.read_text(encoding="utf-8").replace(hidden, "")

    def without_outputs(self) -> Request:
        return replace(self, flags=[it for it in self.flags if not it.startswith(_OUTPUT_FLAGS)])

    def _value_of(self, flag: str) -> str | None:
        values = (it.removeprefix(f"{flag}=") for it in self.flags if it.startswith(f"{flag}="))
        return next(values, None)
