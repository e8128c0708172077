"""Schedules, the adversary that draws them, and judges."""

import json
from pathlib import Path

import grpc
import networkx as nx
import numpy
import pytest

import rdv
from rdv.operator.v1 import operator_pb2 as api
from rdv.operator.v1.operator_pb2_grpc import OperatorStub

GRID = nx.grid_2d_graph(2, 2)
AGENTS = [(5, (0, 0)), (12, (1, 1))]
ON_RING = ["5@0", "12@2"]

# Both say that nobody may be lost.
JUDGES = {
    "alive.rhai": "fn always(world) { world.agents.all(|agent| !agent.lost) }",
    "alive.py": (
        "from rdv import World\n"
        "def always(world: World):\n"
        "    return not any(agent.lost for agent in world.agents)"
    ),
}


@pytest.fixture(params=JUDGES)
def judge(request):
    Path(request.param).write_text(JUDGES[request.param])
    return request.param


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"block": {((0, 0), 1): range(3, 8)}}, "--block|(0, 0):1@3-7"),
        ({"block": [((0, 0), 1, [2, "5-6"]), "(0, 0):1@9"]}, "--block|(0, 0):1@2,5-6,9"),
        ({"stall": {5: numpy.array([1, 3.0]), 12: []}}, "--stall|5@1,3"),
        ({"hold": numpy.array([[12, 2], [12, 4]])}, "--hold|12@2,4"),
        ({"hold": "5@2", "repeat": (2, 3)}, "--hold|5@2|--repeat|2-3"),
        ({"stall": {5: range(2, 5, 2)}, "repeat": range(1, 5)}, "--stall|5@2,4|--repeat|1-4"),
        ({"crash": {12: 4}}, "--crash|12@4"),
        ({"black_hole": (0, 1)}, "--black-hole|(0, 1)"),
        ({"black_hole": [(0, 1), (1, 0)]}, "--black-hole|(0, 1)|--black-hole|(1, 0)"),
        ({"schedule": [], "adversary": {}}, ""),
    ],
)
def test_events_take_pythons_values(flags, words, script):
    waiting = script("wait(1)")
    result = rdv.simulate(GRID, AGENTS, algorithm=waiting, goal="halt", max_rounds=10, **flags)
    assert "|".join(result.schedule) == words


@pytest.mark.parametrize(
    ("flags", "error", "message"),
    [
        ({"block": {0: 5}}, TypeError, r"block takes {\(node, port\): rounds}"),
        ({"crash": (12, 5)}, TypeError, "crash takes {label: rounds}"),
        ({"stall": {5: iter([1])}}, TypeError, "rounds are a number"),
        ({"schedule": ["--trace", "moves"]}, ValueError, "--trace is no event"),
        ({"schedule": "missing.txt"}, rdv.Error, "missing.txt"),
        ({"hold": {7: 1}}, rdv.Error, "no agent of the run has the label 7"),
    ],
)
def test_a_wrong_event_is_named(flags, error, message):
    with pytest.raises(error, match=message):
        rdv.simulate("ring:4", ON_RING, **flags)


def test_a_lost_agent_has_its_round_and_no_node_in_a_trace_with_events():
    result = rdv.simulate(GRID, AGENTS, goal="halt", crash={12: 3}, trace="moves")
    assert [(it.lost, it.node in GRID) for it in result.agents] == [(None, True), (3, False)]
    lines = [json.loads(line) for line in Path("moves").read_text().splitlines()]
    assert [it["event"] for it in lines if "event" in it] == ["lost"]
    assert "</html>" in result.html()


def test_a_results_schedule_repeats_a_drawn_run():
    flags = {"goal": "halt", "max_rounds": 50}
    powers = {"links": 1, "one_at_a_time": True, "outages": False}
    drawn = rdv.simulate(GRID, AGENTS, adversary=powers, seed=3, **flags)
    assert {"--block", "--hold"} <= set(drawn.schedule)
    assert drawn == rdv.run(GRID, AGENTS, adversary="links=1,one-at-a-time", seed=3, **flags)
    assert drawn == rdv.simulate(GRID, AGENTS, schedule=drawn.schedule, **flags)


def test_a_schedule_may_be_longer_than_a_command_or_a_line_of_a_batch(own_folders):
    rounds = [*range(1, 9, 2), *range(10**15, 10**15 + 600_000, 2)]
    expected = rdv.simulate("ring:4", ON_RING, stall={5: rounds[:4]})
    assert expected.schedule
    result = rdv.simulate("ring:4", ON_RING, stall={5: rounds})
    assert result == expected and "</html>" in result.html()
    assert list(rdv.sweep("ring:4", [ON_RING] * 2, stall={5: rounds})) == [expected] * 2
    with rdv.Cluster("ring:4") as cluster:
        assert cluster.launch(ON_RING, stall={5: rounds}) == expected
    assert list(own_folders.iterdir()) == []


def test_a_replay_notices_a_changed_schedule():
    file = Path("seed=1.txt")
    file.write_text("stall 5@1\n")
    result = rdv.simulate("ring:4", ON_RING, schedule=file)
    assert result.schedule == ["--stall", "5@1"]
    file.write_text("stall 5@2\n")
    with pytest.raises(rdv.Error, match="seed=1.txt has changed"):
        result.html()


def test_the_switches_reach_the_agents(script):
    looking = script("this.open = view.open; this.label = view.label; halt()")
    flags = {"algorithm": looking, "goal": "halt", "sense": True, "snapshot": True}
    result = rdv.simulate("ring:4", ON_RING, block={(0, 1): 1}, **flags)
    assert result.agents[0].memory["open"] == [True, False]
    with pytest.raises(rdv.RunFailed, match="anonymous"):
        rdv.simulate("ring:4", ON_RING, anonymous=True, **flags)


def test_a_sweep_lists_its_adversaries_and_what_they_did(judge):
    runs = [
        {"agents": ON_RING, "adversary": powers, "seed": seed}
        for powers in ("stalls=2", {"crashes": 1})
        for seed in range(20)
    ]
    frame = rdv.sweep("ring:4", runs, judge=judge).to_pandas(agents=True)
    refusals = frame.groupby("adversary").refused_by.count()
    assert refusals["stalls=2"] == 0 < refusals["crashes=1"]
    assert (frame.refused_by.notna() == (frame.lost_1.notna() | frame.lost_2.notna())).all()
    row = frame[frame.refused_by.notna()].iloc[0]
    assert rdv.simulate("ring:4", ON_RING, judge=judge, schedule=row.schedule).round == row["round"]


def test_a_judge_refuses_a_run_with_and_without_daemons(judge):
    flags = {"judge": judge, "crash": {12: 3}}
    result = rdv.simulate(GRID, AGENTS, **flags)
    assert (bool(result), result.refused_by, result.round) == (False, "always", 3)
    assert rdv.simulate(GRID, AGENTS, judge=judge).refused_by is None
    assert rdv.run(GRID, AGENTS, **flags) == result
    with rdv.Cluster(GRID) as cluster:
        if judge.endswith(".py"):
            with pytest.raises(rdv.Error, match="only judges in Rhai"):
                cluster.launch(AGENTS, **flags)
        else:
            assert cluster.launch(AGENTS, **flags) == result


def test_a_check_asks_the_judge(judge):
    assert rdv.check("ring:4", labels=2, simultaneous=True, judge=judge, snapshot=True)
    flags = {"labels": 2, "judge": judge, "adversary": {"crashes": 1}, "sample": 50}
    refuted = rdv.check("ring:4", **flags)
    assert (bool(refuted), refuted.refused_by, refuted.undecided) == (False, "always", 0)
    frame = rdv.check_many("ring:4", ["cheap", "fast"], **flags).to_pandas()
    assert list(frame.refused_by) == ["always"] * 2


def test_a_judge_that_fails_has_no_label():
    Path("wrong.py").write_text("def always(world):\n    return 1 / 0\n")
    with pytest.raises(rdv.RunFailed, match="(?s)^the judge failed.*ZeroDivisionError") as raised:
        rdv.simulate("ring:4", ON_RING, judge="wrong.py")
    assert raised.value.result.failure.label is None
    frame = rdv.sweep("ring:4", [ON_RING], judge="wrong.py").to_pandas()
    assert "ZeroDivisionError" in frame.failure[0]


def test_a_launch_over_grpc_takes_a_schedule_and_a_judge():
    settings = api.Settings(
        schedule="stall 5@1\ncrash 12@3\n",
        judge=api.Script(name="alive.rhai", source=JUDGES["alive.rhai"]),
    )
    agents = [api.Agent(label=5, node="0"), api.Agent(label=12, node="2")]
    with rdv.Cluster("ring:4") as cluster, grpc.insecure_channel(cluster.address) as channel:
        clock = OperatorStub(channel)
        request = api.LaunchRequest(request_id="once", agents=agents, settings=settings)
        launched = clock.Launch(request, timeout=60)
        *_, run = clock.WatchRun(api.WatchRunRequest(run=launched.id), timeout=60)
    assert (run.refused_by, run.round, run.agents[1].lost) == ("always", 3, 3)
    assert run.schedule == settings.schedule
