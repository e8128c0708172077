"""The child process in which `rdv` runs an agent or a judge in Python.

The binary holds a copy of these files and of `agent.py`, so an agent needs nothing installed. Only
the standard library may be imported here. This file runs first, and makes modules of the others.
"""

from __future__ import annotations

import importlib.machinery
import os
import sys
import types
from typing import Any

SEPARATOR = "\n#module "


class _Importer:
    """Imports the sources that the binary has brought."""

    def __init__(self, bundle: str) -> None:
        self._sources = dict(part.split("\n", 1) for part in bundle.split(SEPARATOR)[1:])

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        loader: Any = self
        return importlib.machinery.ModuleSpec(name, loader) if name in self._sources else None

    def create_module(self, _: object) -> None:
        return None

    def exec_module(self, module: types.ModuleType) -> None:
        code = compile(self._sources[module.__name__], "<rdv>", "exec", dont_inherit=True)
        exec(code, vars(module))


class _Heritage(str):
    """Stands in `sys.argv`, which `multiprocessing` unpickles first in each new interpreter.

    That makes `rdv` and the agent's module there, which no file could be imported for.
    """

    arguments: tuple[str, str, str]

    def __reduce__(self) -> tuple[Any, ...]:
        code = "exec(own, globals()) or _become_worker(*arguments)"
        own = self.arguments[0].split(SEPARATOR)[0]
        return eval, (code, {"own": own, "arguments": self.arguments, "__name__": "rdv._child"})


def _stand_in(name: str) -> type:
    """A class, so that annotations can name it. Calling it would have each child start more."""

    def refuse(*_arguments: object, **_keywords: object) -> None:
        raise RuntimeError(
            f"rdv.{name} cannot be used inside an agent; "
            'put the code that uses it under `if __name__ == "__main__":`'
        )

    # Filters take only a class of warnings.
    return type(name, (Warning,), {"__init__": refuse})


def _make_modules(bundle: str, path: str, folder: str) -> _Heritage:
    importer = _Importer(bundle)
    sys.meta_path.insert(0, importer)
    package = sys.modules["rdv._child"] = types.ModuleType("rdv._child")
    package.__path__ = []
    agent = sys.modules["rdv"] = sys.modules["rdv.agent"] = types.ModuleType("rdv.agent")
    importer.exec_module(agent)
    names = vars(agent)
    names.update({name: _stand_in(name) for name in names["_DRIVER_NAMES"].split()}, agent=agent)
    heritage = _Heritage(path)
    heritage.arguments = bundle, path, folder
    return heritage


def _become_worker(bundle: str, path: str, folder: str) -> _Heritage:
    heritage = _make_modules(bundle, path, folder)
    from rdv._child.loading import load

    sys.path[:0] = [os.path.dirname(path), folder]
    load(path)
    return heritage


def start(bundle: str, path: str, folder: str) -> None:
    """Answers rdv's questions with the file `path`, which also imports from `folder`."""
    sys.argv[1] = _make_modules(bundle, path, folder)
    from rdv._child.serving import serve

    serve(path, folder)
