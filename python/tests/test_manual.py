"""Runs the manual's blocks of Python. tests/manual/ checks that each names this test."""

import inspect
import re
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"<!-- test: test_examples_work -->\n```python\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", ["docs/guide.md", "docs/python.md"])
def test_examples_work(page: str, request: pytest.FixtureRequest) -> None:
    Path("examples").symlink_to(ROOT / "examples")
    blocks = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    assert blocks
    names: dict[str, Any] = {}
    for block in blocks:
        exec(block, names)
    for name, test in names.items():
        if name.startswith("test_"):
            test(*(request.getfixturevalue(it) for it in inspect.signature(test).parameters))
