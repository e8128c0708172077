"""What can be said of an agent's file without running it: syntax errors, and likely mistakes."""

from __future__ import annotations

import ast
import os
import warnings
from collections.abc import Iterator
from typing import Any

from rdv._child.loading import source_of

_CHANGING_METHODS = """
    append clear extend insert pop popitem remove reverse setdefault sort update
"""

_ADVICE = {
    "board": "this changes only a copy of the board; call write(key, value)",
    "memory": "this changes only a copy of another agent's memory; an agent can change only its own",
}


def inspect(path: str) -> dict[str, Any]:
    name = os.path.basename(path)
    try:
        # Python's own warnings come when the file is loaded.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source_of(path), name)
            compile(tree, name, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        return {"error": [getattr(error, "lineno", 0) or 0, getattr(error, "msg", str(error))]}
    functions = [it for it in ast.walk(tree) if isinstance(it, ast.FunctionDef)]
    return {"warnings": sorted({found for it in functions for found in _lost_changes(it)})}


def _lost_changes(function: ast.FunctionDef) -> Iterator[tuple[int, str]]:
    nodes = list(ast.walk(function))
    stored = [it.id for it in nodes if isinstance(it, ast.Name) and isinstance(it.ctx, ast.Store)]
    # Objects of the agent's own may have fields of the same names.
    own = {"self", "cls"} | {
        target.id
        for it in nodes
        if isinstance(it, ast.Assign) and isinstance(it.value, ast.Call)
        for target in it.targets
        if isinstance(target, ast.Name) and "others" not in ast.dump(it.value)
    }
    # Names that stand for nothing else, as in `board = view.board`.
    aliases = {
        target.id: field
        for it in nodes
        if isinstance(it, ast.Assign) and (field := _copied_field(it.value, {}, own))
        for target in it.targets
        if isinstance(target, ast.Name) and stored.count(target.id) == 1
    }
    for node in nodes:
        changed = _changed_by(node)
        while isinstance(changed, ast.Subscript):
            changed = changed.value
        if changed and (field := _copied_field(changed, aliases, own)):
            yield changed.lineno, _ADVICE[field]


def _changed_by(node: ast.AST) -> ast.expr | None:
    if isinstance(node, (ast.Subscript, ast.Attribute)) and not isinstance(node.ctx, ast.Load):
        return node
    # A call whose value is used, as in `x = other.memory.pop("x")`, may be meant for that.
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        method = node.value.func
        if isinstance(method, ast.Attribute) and method.attr in _CHANGING_METHODS.split():
            return method.value
    return None


def _copied_field(value: ast.expr, aliases: dict[str, str], own: set[str]) -> str | None:
    """`board` for `view.board`, and `memory` for `other.memory`."""
    if isinstance(value, ast.Name):
        return aliases.get(value.id)
    if not isinstance(value, ast.Attribute) or value.attr not in _ADVICE:
        return None
    is_own = isinstance(value.value, ast.Name) and value.value.id in own
    return None if is_own else value.attr
