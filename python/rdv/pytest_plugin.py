"""Fixtures that give a test real clusters. pytest loads them once the package is installed."""

from __future__ import annotations

import contextlib
import re
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest

from rdv import Cluster, Error, Topology

# A test may have launched thousands of runs, and each page has some hundred kilobytes.
_REPLAYS_KEPT = 20

# Of each cluster's logs, in the report itself: CI seldom keeps files.
_LINES_SHOWN = 40


class Clusters:
    """Call it as you would `rdv.Cluster`. The fixture closes what it has made."""

    def __init__(self, docker: bool) -> None:
        self._docker = docker
        self._made: list[Cluster] = []

    def __call__(self, topology: Topology, **flags: Any) -> Cluster:
        self._made.append(Cluster(topology, **{"docker": self._docker, **flags}))
        return self._made[-1]


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("rdv")
    group.addoption("--rdv-docker", action="store_true", help="run rdv's clusters in containers")
    group.addoption(
        "--rdv-keep",
        metavar="DIR",
        help="where the logs and replays of a failed test go (default: a temporary folder)",
    )


def _clusters(config: pytest.Config) -> Iterator[Clusters]:
    clusters = Clusters(config.getoption("rdv_docker"))
    with contextlib.ExitStack() as closing:
        yield clusters
        for cluster in clusters._made:
            closing.callback(cluster.close)


@pytest.fixture
def rdv_cluster(pytestconfig: pytest.Config) -> Iterator[Clusters]:
    """`rdv_cluster("ring:8")` is a cluster that is up until the test ends."""
    yield from _clusters(pytestconfig)


@pytest.fixture(scope="session")
def rdv_session_cluster(pytestconfig: pytest.Config) -> Iterator[Clusters]:
    """As `rdv_cluster`, for a fixture that many tests share. It is up until the session ends."""
    yield from _clusters(pytestconfig)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report: pytest.TestReport = (yield).get_result()
    if not report.failed:
        return
    fixtures = (getattr(item, "funcargs", None) or {}).values()
    makers = [fixture for fixture in fixtures if isinstance(fixture, Clusters)]
    clusters = [cluster for maker in makers for cluster in maker._made if not cluster.closed]
    lines: list[str] = []
    for cluster in clusters:
        try:
            logs = cluster.logs()
            end = "\n".join(logs.splitlines()[-_LINES_SHOWN:])
            report.sections.append((f"the last logs of {cluster}", end))
            lines.extend(map(str, _keep(cluster, logs, _new_folder(item))))
        except (Error, OSError) as error:
            lines.append(f"not all is kept of {cluster}: {error}")
    if lines:
        report.sections.append(("rdv's logs and replays", "\n".join(lines)))


def _new_folder(item: pytest.Item) -> Path:
    parent = item.config.getoption("rdv_keep")
    if parent:
        parent = item.config.invocation_params.dir / parent
        parent.mkdir(parents=True, exist_ok=True)
    name = re.sub(r"\W+", "-", item.name)[:60].strip("-")
    return Path(tempfile.mkdtemp(prefix=f"rdv-{name}-", dir=parent))


def _keep(cluster: Cluster, logs: str, folder: Path) -> Iterator[Path]:
    (folder / "logs.txt").write_text(logs, encoding="utf-8")
    yield folder / "logs.txt"
    for run in cluster.runs(limit=_REPLAYS_KEPT):
        run.save_html(folder / f"run-{run.run}.html")
        yield folder / f"run-{run.run}.html"
