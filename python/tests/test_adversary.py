import shlex
from datetime import timedelta
from pathlib import Path

import networkx as nx
import pytest

import rdv

GRID = nx.grid_2d_graph(2, 3)


def test_a_witness_names_the_users_nodes_and_can_be_run():
    check = rdv.check(GRID, labels=8)
    assert check and check.coverage == "complete"
    assert set(check.json) <= set(vars(rdv.Check))
    assert all(start.node in GRID for start in check.worst_time.agents)
    assert rdv.simulate(GRID, check.worst_time.agents, labels=8).time == check.worst_time.value
    assert "<iframe" in check._repr_html_()


def test_a_check_that_fails_is_false_and_has_its_counterexample():
    check = rdv.check(GRID, labels=8, claim_cost="n")
    assert not check and "6" in check.fault
    agents = [(start.label, start.node, start.delay) for start in check.counterexample]
    assert rdv.simulate(GRID, agents, labels=8).cost > 6


def test_a_family_takes_the_number_of_agents():
    check = rdv.check("all:3", agents=3, labels=3, simultaneous=True)
    assert (check.graphs, check.agents) == (2, 3)


def test_rest_and_memory_are_measured_and_can_be_claimed(script):
    waits = script("this.flag = true; if view.round == 1 { wait(5) } else { halt() }")
    flags = {"goal": "halt", "simultaneous": True, "algorithm": waits}
    check = rdv.check("all:3", agents="n", claim_rest="3Δ", claim_memory=1, **flags)
    assert check and (check.worst_rest_round.value, check.worst_memory_bits.value) == (6, 1)
    late = rdv.check(GRID, agents=1, claim_rest=5, **flags)
    run = rdv.simulate(GRID, late.counterexample, **flags)
    assert (run.rest_round, run.agents[0].memory_bits, run.board_bits) == (6, 1, 0)
    frame = rdv.check_many(GRID, [waits, "missing.rhai"], agents=1, goal="halt").to_pandas()
    assert (frame.worst_rest_round[0], frame.worst_memory_bits[0]) == (6, 1)


def test_many_algorithms_get_a_row_each(script):
    algorithms = ["cheap", script("halt()"), Path(script("(", "broken.rhai"))]
    checks = rdv.check_many("ring:4", algorithms, labels=3)
    assert [bool(check) for check in checks] == [True, False, False] and not checks
    assert list(checks.to_pandas().verdict) == ["holds", "fails", "error"]
    assert "broken.rhai" in checks[2].error
    assert "mine.rhai" in checks[1].html()


def test_a_search_has_exact_worst_cases_or_says_that_there_are_none(script):
    flags = {"goal": "explore", "agents": 1, "algorithm": script("leave(0)")}
    check = rdv.check("ring:4", adversary={"stalls": 2}, **flags)
    assert (check.coverage, check.worst_time.value, check.loop) == ("complete", 9, None)
    assert check.states > 0 and "--stall" in check.worst_time.replay
    slow = rdv.check("ring:4", adversary="stalls=any", **flags)
    assert slow and slow.time_unbounded and not slow.cost_unbounded
    assert (slow.worst_time.value, slow.worst_cost.value) == (None, 3)


def test_a_loop_can_be_replayed(script):
    flags = {"goal": "explore", "algorithm": script("leave(0)")}
    check = rdv.check("ring:4", agents=1, adversary="links=1", **flags)
    loop = check.loop
    assert not check and set(loop.json) <= set(vars(rdv.Loop))
    words = shlex.split(loop.replay)
    events = words[words.index("--block") :]
    assert events[-2:] == ["--repeat", f"{loop.first}-{loop.last}"]
    run = rdv.simulate("ring:4", check.counterexample, schedule=events, max_rounds=999, **flags)
    assert (bool(run), run.round) == (False, 999)
    assert "<iframe" in check._repr_html_()


def test_a_search_that_is_cut_names_what_grows(script):
    counts = script("this.steps = (this.steps ?? 0) + 1; leave(0)", "counts.rhai")
    flags = {"goal": "explore", "agents": 1, "adversary": "links=1"}
    check = rdv.check("ring:4", algorithm=counts, max_memory=2**20, max_rounds=10**9, **flags)
    assert (check.coverage, check.cut_by) == ("up-to-max-rounds", "max-memory")
    assert check.growing == "this.steps" and check.rounds_covered > 0
    checks = rdv.check_many("ring:4", [counts, script("leave(0)")], max_rounds=50, **flags)
    frame = checks.to_pandas()
    assert list(frame.verdict) == ["undecided", "fails"]
    assert (frame.rounds_covered[0], frame.loop_first[1]) == (50, 2)


def test_a_tradeoff_has_its_points_and_its_plot():
    tradeoff = rdv.tradeoff(GRID, labels=8, also=["lean:2"], svg="plot.svg")
    fast = next(point for point in tradeoff.points if point.algorithm == "fast")
    assert set(fast.json) <= set(vars(rdv.TradeoffPoint))
    assert fast.worst_cost == rdv.check(GRID, labels=8).worst_cost
    assert fast.worst_cost.agents[0].node in GRID
    assert "<svg" in tradeoff._repr_svg_() and Path("plot.svg").exists()
    assert len(tradeoff.to_pandas()) == len(tradeoff.points)


def test_the_optimum_comes_with_scripts_that_have_it():
    flags = {"labels": 3, "simultaneous": True}
    optimal = rdv.optimal("ring:3", out="best", time_limit=timedelta(minutes=5), **flags)
    assert optimal.to_pandas()[["time", "cost"]].values.tolist() == [[2, 3], [3, 2]]
    point = optimal.points[0]
    assert rdv.check("ring:3", algorithm=point.script, **flags).worst_time.value == point.time
    with pytest.raises(rdv.Error, match="ring"):
        rdv.optimal(GRID, **flags)
