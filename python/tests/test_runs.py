import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy
import pytest

import rdv

AGENTS = ["5@0", "12@5+4"]


def test_a_result_has_every_field_of_the_json():
    command = [sys.executable, "-m", "rdv", "simulate", "ring:8", *AGENTS, "--json"]
    printed = json.loads(subprocess.check_output(command))
    result = rdv.simulate("ring:8", AGENTS)
    assert {**result.json, "seconds": 0} == {**printed, "seconds": 0}
    assert set(printed) <= set(vars(rdv.Result))
    assert repr(result) == "Result(outcome='met', round=42, time=42, cost=73, node='3')"
    assert (result.bound.time, result["agents"][1].moves, result.meetings[0].labels) == (
        147,
        38,
        [5, 12],
    )
    with pytest.raises(AttributeError, match="no field 'rounds'"):
        _ = result.rounds


def test_daemons_give_the_result_of_the_simulator():
    assert rdv.run("ring:8", AGENTS) == rdv.simulate("ring:8", [(5, 0), (12, 5, 4)])
    assert rdv.run("ring:8", AGENTS) != rdv.simulate("ring:8", ["5@0", "12@4"])


def test_not_meeting_is_a_false_result_and_no_error():
    result = rdv.simulate("ring:8", AGENTS, max_rounds=3)
    assert (result.outcome, result.node, bool(result)) == ("not-met", None, False)
    assert rdv.simulate("ring:8", AGENTS)


def test_flags_take_pythons_values(script):
    Path("parcel").write_text("hello")
    result = rdv.simulate(
        "ring:8",
        [(numpy.int64(5), 0), (12, 5)],
        labels=numpy.int64(16),
        simultaneous=numpy.True_,
        parachute=False,
        max_rounds=None,
        shuffle_ports=0,
        program={12: Path(script("halt()"))},
        carry={5: Path("parcel")},
        unload="got",
        trace="-moves",
    )
    assert (result.labels, result.agents[1].moves) == (16, 0)
    assert Path("got/5").read_text() == "hello"
    assert len(Path("-moves").read_text().splitlines()) == result.cost


@pytest.mark.parametrize(
    ("topology", "agents", "flags", "message"),
    [
        ("ring:8", ["5@0", "5@1"], {}, "^two agents have the label 5; labels must differ"),
        ("-missing.dot", AGENTS, {}, "-missing.dot"),
        ("ring:8", AGENTS, {"algoritm": "fast"}, "'--algoritm'[^$]*'--algorithm'$"),
        ("ring:8", AGENTS, {"labels": "many"}, "^invalid value 'many'.*string$"),
        ("ring:8", [(5, 0), (12, 5, -1)], {}, "delay"),
        ("ring:8", ["5@0", "12@\0"], {}, "null byte"),
    ],
)
def test_an_error_carries_rdvs_message(topology, agents, flags, message):
    with pytest.raises(rdv.Error, match=message):
        rdv.simulate(topology, agents, **flags)


@pytest.mark.parametrize(("topology", "agents"), [(8, AGENTS), ("ring:8", "5@0"), ("ring:8", [5])])
def test_arguments_of_a_wrong_type_get_an_example(topology, agents):
    with pytest.raises(TypeError, match=r'@|"ring:8"'):
        rdv.simulate(topology, agents)


def test_a_missing_binary_is_named(monkeypatch):
    monkeypatch.setenv("RDV_BINARY", "/no/rdv")
    for start in (lambda: rdv.simulate("ring:8", AGENTS), lambda: rdv.Cluster("ring:8")):
        with pytest.raises(rdv.Error, match="/no/rdv"):
            start()


def test_a_failed_run_raises_with_its_result_after_its_prints(script, capsys):
    failing = script('if view.round == 3 { print("bye"); throw "lost" } wait(1)')
    with pytest.raises(rdv.RunFailed, match="label 5 failed in round .*lost") as raised:
        rdv.simulate("ring:8", AGENTS, algorithm=failing)
    assert pickle.loads(pickle.dumps(raised.value)).result.failure.label == 5
    assert "] bye" in capsys.readouterr().err


def test_a_warning_points_at_the_caller():
    Path("apart.dot").write_text("graph { a -- b; c -- d }")
    with pytest.warns(rdv.RdvWarning, match="not connected") as caught:
        rdv.simulate(Path("apart.dot"), ["1@a", "2@b"])
    assert caught[0].filename == __file__


def test_a_replay_is_made_on_demand_from_any_folder_and_writes_nothing_again(script, monkeypatch):
    result = rdv.simulate("ring:8", AGENTS, algorithm=script("halt()"), trace="moves")
    trace = Path("moves").absolute()
    trace.unlink()
    monkeypatch.chdir("tmp")
    shown = pickle.loads(pickle.dumps(result))._repr_html_()
    assert "<iframe" in shown and "mine.rhai" in shown and "<script" not in shown
    assert not trace.exists()


def test_the_replay_of_another_run_is_never_shown(script):
    kept = rdv.simulate("ring:8", AGENTS, algorithm=script("halt()"), html="page.html")
    stale = rdv.simulate("ring:8", AGENTS, algorithm=script("halt()"))
    script("explore()")
    assert kept.html() == Path("page.html").read_text()
    assert "No replay: mine.rhai has changed" in stale._repr_html_()

    sensor = Path("readings/0/sensor")
    sensor.parent.mkdir(parents=True)
    sensor.write_text("cold")
    reader = script('this.read = read("sensor"); halt()')
    stale = rdv.simulate("ring:8", AGENTS, algorithm=reader, readings="readings")
    sensor.write_text("warm")
    with pytest.raises(rdv.Error, match="another result"):
        stale.html()


def test_rdv_gets_this_interpreter_unless_another_is_chosen(monkeypatch):
    monkeypatch.delenv("RDV_PYTHON", raising=False)
    assert rdv._process.environment()["RDV_PYTHON"] == sys.executable
    monkeypatch.setenv("RDV_PYTHON", "pypy")
    assert rdv._process.environment()["RDV_PYTHON"] == "pypy"


def test_the_optional_libraries_are_not_needed():
    program = """
import sys
sys.modules.update(dict.fromkeys(["networkx", "pandas", "numpy", "grpc", "pytest"]))
import rdv
sweep = rdv.sweep("ring:8", [["5@0", "12@5+4"]])
print(sweep[0].round)
sweep.to_pandas()
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ended.stdout == "42\n"
    assert "`pip install pandas`" in ended.stderr
