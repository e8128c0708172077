"""The user's file as a module, and its errors as text."""

from __future__ import annotations

import codecs
import functools
import linecache
import os
import sys
import traceback
import types

from rdv.agent import _NotData


def source_of(path: str) -> bytes:
    """Tracebacks name the file without its folder, so that they are the same on every node."""
    name = os.path.basename(path)
    with open(path, "rb") as file:
        source = file.read()
    if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        source = source.decode("utf-16").encode()
    lines = source.decode("utf-8-sig", errors="replace").splitlines(keepends=True)
    linecache.cache[name] = (len(source), None, lines, name)
    return source


@functools.cache
def load(path: str) -> types.ModuleType:
    module = sys.modules["__agent__"] = types.ModuleType("__agent__")
    module.__file__ = path
    exec(compile(source_of(path), os.path.basename(path), "exec", dont_inherit=True), vars(module))
    return module


def describe(error: BaseException) -> str:
    if isinstance(error, getattr(sys.modules.get("bdb"), "BdbQuit", ())):
        return "it was quit in the debugger"
    report = traceback.TracebackException.from_exception(error)
    ours = describe.__code__.co_filename
    report.stack[:] = [frame for frame in report.stack if frame.filename != ours]
    summary = str(error) if isinstance(error, _NotData) else [*report.format_exception_only()][-1]
    is_more = report.stack or isinstance(error, SyntaxError)
    text = summary.strip() + ("\n" + "".join(report.format()).rstrip() if is_more else "")
    return text.encode(errors="replace").decode()
