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


def test_many_algorithms_get_a_row_each(script):
    algorithms = ["cheap", script("halt()"), Path(script("(", "broken.rhai"))]
    checks = rdv.check_many("ring:4", algorithms, labels=3)
    assert [bool(check) for check in checks] == [True, False, False] and not checks
    assert list(checks.to_pandas().verdict) == ["holds", "fails", "error"]
    assert "broken.rhai" in checks[2].error
    assert "mine.rhai" in checks[1].html()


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
