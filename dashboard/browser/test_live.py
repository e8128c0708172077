"""The dashboard, on a real cluster."""

import json
import os
import shlex
import signal
import subprocess
from collections.abc import Iterator

import pytest
from playwright.sync_api import Error, Page, expect

from harness import COUNTER, Rdv, expect_positions, go_to, state_in


def visit(page: Page, address: str) -> None:
    """Chromium gives up a page if an interface changes meanwhile, as when a container starts."""
    try:
        page.goto(address)
    except Error as error:
        if "ERR_NETWORK_CHANGED" not in error.message:
            raise
        page.goto(address)


@pytest.fixture
def ring(page: Page, rdv: Rdv) -> Iterator[str]:
    with rdv.cluster("ring:6") as address:
        visit(page, address)
        expect(page.locator("#connection")).to_have_text("live")
        yield address
        page.goto("about:blank")


def launch(page: Page, agents: list[tuple[str, str, str]], **settings: str) -> None:
    for row, agent in enumerate(agents):
        for name, value in zip(("label", "node", "delay"), agent, strict=True):
            page.locator(f"[name={name}]").nth(row).fill(value)
    for name, value in settings.items():
        page.fill(f"[name={name}]", value)
    page.get_by_role("button", name="Launch").click()


def expect_only(complaints: list[str], words: str) -> None:
    assert complaints and all(words in complaint for complaint in complaints), complaints
    complaints.clear()


def test_a_run_launched_from_the_form_ends_with_simulates_result(page: Page, rdv: Rdv, ring: str) -> None:
    arguments = ["ring:6", "5@0", "12@4+3", "--algorithm", "relabel:2"]
    result = rdv.json("simulate", *arguments, "--trace", "trace.jsonl")
    launch(page, [("5", "0", ""), ("12", "4", "3")], algorithm="relabel:2", roundMillis="5")
    run = page.locator("[data-run='1']")
    expect(run.locator(".outcome")).to_have_text("met")
    expect(run.locator(".result")).to_have_text(
        f"round {result['round']} at node {result['node']}, time {result['time']}, {result['cost']} moves"
    )
    expect_positions(page, {"5": result["node"], "12": result["node"]})

    run.get_by_role("link", name="Replay").click()
    expect(page.locator("#command")).to_have_text(" ".join(["rdv simulate", *arguments]))
    go_to(page, 9)
    trace = map(json.loads, (rdv.folder / "trace.jsonl").read_text().splitlines())
    expect_positions(page, {str(move["label"]): move["to"] for move in trace if move["round"] <= 9})
    page.get_by_role("link", name="Back to the cluster").click()
    expect(run).to_be_visible()


def test_a_killed_daemon_shows_as_down_then_up_and_a_run_says_that_it_waits(
    page: Page, rdv: Rdv, ring: str
) -> None:
    os.kill(rdv.json("status")["nodes"][2]["pid"], signal.SIGKILL)
    expect(page.locator("[data-node='2']")).to_have_class("node down")
    expect(page.locator("#health")).to_contain_text("5 of 6 nodes up  ·  4 of 6 links up")
    launch(page, [("5", "0", ""), ("12", "4", "")], roundMillis="")
    expect(page.locator("[data-run='1'] .cause")).to_contain_text("node 2")

    rdv("up", "ring:6")
    expect(page.locator("[data-node='2']")).to_have_class("node")
    expect(page.locator("#health")).to_contain_text("6 of 6 nodes up  ·  6 of 6 links up")
    expect(page.locator("[data-run='1'] .outcome")).to_have_text("met")


def test_the_page_reconnects_to_a_restarted_clock_and_cancels_its_run(
    page: Page, rdv: Rdv, ring: str, complaints: list[str]
) -> None:
    rdv("launch", "5@0", "--open", "--labels", "8", "--round-time", "50ms", "--detach")
    outcome = page.locator("[data-run='1'] .outcome")
    expect(outcome).to_have_text("running")
    os.kill(rdv.json("status")["clock"]["pid"], signal.SIGKILL)
    expect(page.locator("#connection")).to_have_text("reconnecting")
    assert rdv.json("up", "ring:6")["dashboard"] == ring
    expect(page.locator("#connection")).to_have_text("live")
    expect_only(complaints, "net::ERR_")

    page.get_by_role("button", name="Cancel").click()
    expect(outcome).to_have_text("cancelled")
    assert rdv.json("show", "1")["outcome"] == "cancelled"


@pytest.mark.skipif("RDV_TEST_POSTGRES" not in os.environ, reason="needs pg_virtualenv")
def test_the_page_moves_to_the_clock_that_takes_over(page: Page, rdv: Rdv, complaints: list[str]) -> None:
    store = "postgres://{PGUSER}@{PGHOST}:{PGPORT}/{PGDATABASE}".format_map(os.environ)
    with rdv.cluster("ring:4", "--store", store, "--clocks", "2") as first:
        rdv("launch", "5@0", "--open", "--labels", "8", "--round-time", "50ms", "--detach")
        visit(page, first)
        outcome = page.locator("[data-run='1'] .outcome")
        expect(outcome).to_have_text("running")
        os.kill(rdv.json("status")["clock"]["pid"], signal.SIGKILL)
        expect(page).not_to_have_url(first)
        second = rdv.json("up")["dashboard"]
        assert page.url == second
        page.get_by_role("button", name="Cancel").click()
        expect(outcome).to_have_text("cancelled")
        expect_only(complaints, "net::ERR_")

        # The first clock now stands by, and its old link leads to the active one.
        visit(page, f"{first}#run=1")
        expect(page).to_have_url(f"{second}#run=1")
        expect(page.locator("#connection")).to_have_text("live")
        expect_only(complaints, "status of 503")
        page.goto("about:blank")


def test_the_form_says_what_is_wrong_and_joins_an_open_run(
    page: Page, rdv: Rdv, ring: str, complaints: list[str]
) -> None:
    launch(page, [("5", "0", ""), ("12", "nowhere", "")])
    expect(page.get_by_role("alert")).to_contain_text('no node "nowhere"')
    expect_only(complaints, "status of 400")

    rdv("launch", "5@0", "--open", "--labels", "16", "--round-time", "10ms", "--detach")
    page.get_by_label("Remove this agent").first.click()
    page.locator("[data-node='3']").click()
    page.get_by_text("More settings").click()
    launch(page, [], join="1")
    expect(page.locator("[data-run='1'] .outcome")).to_have_text("met")
    assert [start.split("+")[0] for start in rdv.json("show", "1")["starts"]] == ["5@0", "12@3"]


def test_the_form_launches_agents_that_interact_and_the_replay_shows_their_steps(
    page: Page, rdv: Rdv, ring: str
) -> None:
    (rdv.folder / "counter.rhai").write_text(COUNTER)
    (rdv.folder / "die.rhai").write_text("fn step(view) { this.die = random(1000000); halt() }")
    command = (
        "ring:6 1@0 2@0 3@1 --algorithm counter.rhai --max-rounds 90 --goal explore --boards --seed 7 "
        """--board '2={"visits":1}' --program '2=die.rhai' --program '3=cheap' """
    )
    result = rdv.json("simulate", *shlex.split(command))

    page.get_by_role("button", name="Add an agent").click()
    page.select_option("[name=goal]", "explore")
    page.get_by_text("More settings").click()
    page.set_input_files("[name=script]", rdv.folder / "counter.rhai")
    page.check("[name=boards]")
    page.get_by_role("button", name="Fill a board").click()
    for label in "23":
        page.get_by_role("button", name="Give an agent a program").click()
        page.get_by_label("the agent's label").last.fill(label)
    page.get_by_label("its script").first.set_input_files(rdv.folder / "die.rhai")
    page.get_by_label("its algorithm").last.fill("cheap")
    agents = [("1", "0", ""), ("2", "0", ""), ("3", "1", "")]
    launch(page, agents, seed="7", maxRounds="90", roundMillis="", boardNode="2", boardJson='{ "visits": 1 }')

    run = page.locator("[data-run='1']")
    expect(run.locator(".outcome")).to_have_text("reached")
    expect(run).to_contain_text("goal explore, counter.rhai, die.rhai and cheap")
    expect_positions(page, {str(agent["label"]): agent["node"] for agent in result["agents"]})
    assert {**rdv.json("show", "1"), "seconds": 0} == {**result, "seconds": 0}

    run.get_by_role("link", name="Replay").click()
    expect(page.locator("#command")).to_have_text(f"rdv simulate {command}")
    expect(page.locator("[data-board='2'] title")).to_have_text("Board of node 2: visits: 1")
    expect(page.locator("[data-lane='3'] .block").first).to_have_class("block explore")
    go_to(page, 1)
    expect(page.locator("#decision")).to_have_text("Round 1, line 6: leave by port 1.")
    page.click("[data-row='2']")
    assert state_in(page, "#memory") == result["agents"][1]["memory"]


def test_the_form_names_a_wrong_board_or_program_and_the_list_a_missed_goal(
    page: Page, ring: str, complaints: list[str]
) -> None:
    page.select_option("[name=goal]", "disperse")
    page.get_by_text("More settings").click()
    page.get_by_role("button", name="Fill a board").click()
    launch(page, [("5", "0", ""), ("12", "0", "")], boardNode="2", boardJson="[1]", maxRounds="3")
    expect(page.get_by_role("alert")).to_contain_text("not a JSON object")
    page.get_by_label("Remove this board").click()
    page.get_by_role("button", name="Give an agent a program").click()
    launch(page, [], programLabel="5")
    expect(page.get_by_role("alert")).to_contain_text("agent 5 needs an algorithm or a script")
    expect_only(complaints, "status of 400")

    page.get_by_label("Remove this program").click()
    launch(page, [], roundMillis="")
    expect(page.locator("[data-run='1'] .outcome")).to_have_text("not reached")
    expect(page.locator(".watching")).to_have_text("Run 1: The goal disperse is not reached by round 3")


def test_the_history_has_pages_and_an_old_run_in_flight_stays_in_view(
    page: Page, rdv: Rdv, ring: str
) -> None:
    rdv("launch", "5@0", "--open", "--labels", "8", "--detach")
    for _ in range(32):
        rdv("launch", "1@0", "2@0", "--detach")
    visit(page, ring)
    expect(page.locator(".runs li b")).to_have_text([f"Run {run}" for run in [1, *range(33, 3, -1)]])
    page.get_by_role("button", name="Older").click()
    expect(page.locator(".runs li b")).to_have_text(["Run 1", "Run 3", "Run 2"])


def test_markup_in_a_name_is_shown_as_text_over_tls(
    page: Page, rdv: Rdv, markup: str, marked_up: str
) -> None:
    with rdv.cluster(marked_up):
        rdv("down")
        cluster = rdv.folder / ".rdv"
        request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem"
        subprocess.run(["openssl", *request.split()], cwd=cluster, check=True, capture_output=True)
        config = cluster / "clock.toml"
        config.write_text(config.read_text().replace("[dashboard]", '[dashboard]\ntls = "."'))
        address = rdv.json("up", marked_up)["dashboard"]
        assert address.startswith("https://")

        visit(page, address)
        expect(page.locator(".map .caption", has_text=markup)).to_be_visible()
        launch(page, [("1", markup, ""), ("2", markup, "")])
        expect(page.locator("[data-run='1'] .result")).to_contain_text(markup)
        expect(page.locator("img")).to_have_count(0)
        page.goto("about:blank")


def test_clicks_break_and_heal_a_node_and_a_link_and_an_accident_looks_different(
    page: Page, rdv: Rdv, ring: str
) -> None:
    bar, notices = page.get_by_role("group", name="Faults"), page.locator(".notices .notice")
    page.locator("[data-node='2']").click()
    bar.get_by_role("button", name="Kill").click()
    expect(page.locator("[data-node='2']")).to_have_class("node injected")
    expect(page.locator("#health")).to_contain_text("5 of 6 nodes up")
    expect(notices).to_have_text(["Injected: node 2 is killed.Heal"])
    assert rdv.json("status")["nodes"][2]["pid"] is None
    bar.get_by_role("button", name="Heal").click()
    expect(page.locator("#health")).to_contain_text("6 of 6 nodes up  ·  6 of 6 links up")

    a, b = (page.locator(f"[data-node='{node}'] circle").bounding_box() for node in "01")
    assert a and b
    page.mouse.click((a["x"] + b["x"] + a["width"]) / 2, (a["y"] + b["y"] + a["height"]) / 2)
    bar.get_by_role("button", name="Cut").click()
    launch(page, [("5", "0", ""), ("12", "4", "")], roundMillis="")
    expect(page.locator("[data-run='1'] .cause")).to_contain_text("the link from node 0 to node 1")
    os.kill(rdv.json("status")["nodes"][3]["pid"], signal.SIGKILL)
    expect(notices).to_have_text(
        ["Injected: the link between node 0 and node 1 is cut.Heal", "Down: node 3."]
    )
    expect(page.locator("[data-node='3']")).to_have_class("node down")
    notices.get_by_role("button", name="Heal").click()
    expect(notices).to_have_text(["Down: node 3."])
    assert rdv.json("status")["faults"] == []
