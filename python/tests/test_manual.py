"""Runs the manual's blocks of Python. tests/manual/ checks that each names this test."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

import rdv

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"<!-- test: test_examples_work -->\n```python\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_examples_work(page: str, rdv_cluster: Callable[..., rdv.Cluster]) -> None:
    Path("examples").symlink_to(ROOT / "examples")
    blocks = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    assert blocks
    names: dict[str, Any] = {}
    for block in blocks:
        exec(block, names)
    for name, test in names.items():
        if name.startswith("test_"):
            test(rdv_cluster)
