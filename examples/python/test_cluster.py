"""An integration test with a real cluster as its fixture. It needs `rdv` on the PATH."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import grpc
import pytest

from meet import meet
from rdv.operator.v1.operator_pb2 import Agent

TOPOLOGY = "ring:8"


def rdv(*arguments: str) -> str:
    return subprocess.check_output(["rdv", *arguments], text=True)


@pytest.fixture(scope="session")
def clock(tmp_path_factory: pytest.TempPathFactory) -> Iterator[str]:
    """Brings a cluster up, gives its clock's address, and brings it down."""
    directory = str(tmp_path_factory.mktemp("cluster"))
    try:
        status = json.loads(rdv("up", TOPOLOGY, "--cluster", directory, "--json"))
        yield status["clock"]["address"]
    finally:
        rdv("down", "--cluster", directory)


@pytest.mark.parametrize("delay", [0, 4, 100])
def test_the_cluster_agrees_with_the_simulator(clock: str, delay: int) -> None:
    run = meet(clock, [Agent(label=3, node="0"), Agent(label=9, node="4", delay=delay)])
    expected = json.loads(rdv("simulate", TOPOLOGY, "3@0", f"9@4+{delay}", "--json"))
    assert (run.node, run.round, run.cost) == (
        expected["node"],
        expected["round"],
        expected["cost"],
    )
    assert run.time <= run.bound.time


def test_equal_labels_are_refused(clock: str) -> None:
    with pytest.raises(grpc.RpcError) as refusal:
        meet(clock, [Agent(label=3, node="0"), Agent(label=3, node="4")])
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_the_client_prints_the_meeting(clock: str) -> None:
    client = Path(__file__).with_name("meet.py")
    printed = subprocess.check_output([sys.executable, client, clock], text=True)
    assert printed == "Met at node 3 in round 42, after 73 moves.\n"
