"""The page that --html writes."""

import json
import re
import shlex
from typing import Any

import pytest
from playwright.sync_api import Page, expect

from harness import Rdv, expect_positions, go_to

HALTS = 'fn step(view) { print("hello"); if view.round < 4 { leave(0) } else { halt() } }'
CIRCLES = "fn step(view) { if view.round % 21 == 1 { explore() } else { wait(2) } }"


def open_traced(page: Page, rdv: Rdv, command: str) -> tuple[Any, list[Any]]:
    result = rdv.json(*command.split(), "--html", "page.html", "--trace", "trace.jsonl")
    page.goto((rdv.folder / "page.html").as_uri())
    return result, json.loads(f"[{','.join((rdv.folder / 'trace.jsonl').read_text().splitlines())}]")


def assert_shows(page: Page, command: str, trace: list[Any], round_number: int) -> None:
    """Positions, time, cost and the first agent's entry port are those of the trace."""
    agents = [
        (label, node, int(delay or 0)) for label, node, delay in re.findall(r"(\d+)@(\d+)\+?(\d*)", command)
    ]
    parachute = "--parachute" in command
    origin = (max if parachute else min)(delay for _, _, delay in agents)
    made = [move for move in trace if move["round"] <= round_number]
    expected = {label: node for label, node, delay in agents if not parachute or delay <= round_number}
    expected |= {str(move["label"]): move["to"] for move in made}
    go_to(page, round_number)
    expect_positions(page, expected)
    assert page.inner_text("#time") == f"{max(round_number - origin, 0):,}"
    assert page.inner_text("#cost") == f"{sum(move['round'] > origin for move in made):,}"
    entries = [move["entry"] for move in made if str(move["label"]) == agents[0][0]]
    if entries:
        assert f"entry port {entries[-1]}" in page.inner_text("#its-view")


@pytest.mark.parametrize(
    "command",
    [
        "run ring:8 5@0 12@5+4",
        "simulate grid:3x4 1@0 2@11 3@5+9 7@3+2 12@8+30",
        "simulate random:9:14:3 3@0+2 1@7+40 --parachute --explore unmarked-map --shuffle-ports 1",
        "simulate ring:6 2@0 3@3 --explore doubling",
        "simulate ring:6 9223372036854775807@0+9007199254740993 9223372036854775806@3+9007199254740993",
        "simulate ring:6 1000000000000001@0 1000000000000002@3 --algorithm cheap",
        "simulate ring:6 1@0 2@3 --algorithm halts.rhai",
        "simulate ring:6 1@2 2@2",
    ],
)
def test_positions_at_chosen_rounds_equal_the_trace(page: Page, rdv: Rdv, command: str) -> None:
    (rdv.folder / "halts.rhai").write_text(HALTS)
    result, trace = open_traced(page, rdv, command)
    spread = [move["round"] for move in trace[:: len(trace) // 3 + 1]]
    for round_number in sorted(
        {0, *spread, result["round"] // 2, max(result["round"] - 1, 0), result["round"]}
    ):
        assert_shows(page, command, trace, round_number)
    assert (page.inner_text("#time"), page.inner_text("#cost")) == (
        f"{result['time']:,}",
        f"{result['cost']:,}",
    )


def test_a_longer_run_says_what_it_left_out_and_shows_both_ends(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "circles.rhai").write_text(CIRCLES)
    command = "simulate ring:20 1@0 2@9 --algorithm circles.rhai --max-rounds 115500"
    _, trace = open_traced(page, rdv, command)
    first, last = trace[100_000]["round"], trace[-100_001]["round"]
    expect(page.locator(".notice")).to_contain_text(
        f"leaves out 9,000 moves, in rounds {first:,} to {last:,}"
    )
    for round_number in (trace[99_999]["round"], last, last + 2, 115_500):
        assert_shows(page, command, trace, round_number)
    go_to(page, first + 5)
    expect(page.locator("#round")).to_have_value(str(last))


def test_the_schedules_are_the_algorithms_and_say_why_they_met(page: Page, rdv: Rdv) -> None:
    page.goto(rdv.page("simulate", "ring:8", "2@0", "3@4+1", "--algorithm", "cheap"))
    expect(page.locator("[data-lane='2'] .block text")).to_have_text(["explore", "wait 4E", "explore"])
    expect(page.locator("[data-lane='3'] .block")).to_have_class(
        ["block dormant", "block explore", "block wait"]
    )
    expect(page.locator(".diagram .meeting")).to_have_count(1)
    expect(page.locator(".why")).to_have_text(
        "Round 39, node 3: 2 was exploring and came in by port 1; 3 was waiting there."
    )
    expect(page.locator(".gauge .bound")).to_have_text(["bound 49", "bound 21"])


def test_keys_step_over_idle_rounds_and_play_to_the_end(page: Page, rdv: Rdv) -> None:
    page.goto(rdv.page("simulate", "ring:4", "1000@0", "2000@2", "--algorithm", "cheap") + "#round=3")
    shown = page.locator("#round")
    page.keyboard.press("ArrowRight")
    expect(shown).to_have_value("6004")
    expect(page.locator(".skipped")).to_have_text("skipped 6,000 idle rounds")
    for key, round_number in [("ArrowLeft", "3"), ("End", "6005"), ("Home", "0")]:
        page.keyboard.press(key)
        expect(shown).to_have_value(round_number)
    for key in ["ArrowUp", "ArrowUp", "a", "Space"]:
        page.keyboard.press(key)
    expect(page.get_by_label("Speed")).to_have_value("10")
    expect(page.locator("#its-view h2")).to_have_text("2000 sees")
    expect(shown).to_have_value("6005")
    page.get_by_label("Position in the run").fill("2")
    expect(shown).to_have_value("2")


def test_the_map_has_every_port_and_pans_and_zooms(page: Page, rdv: Rdv) -> None:
    page.goto(rdv.page("simulate", "hypercube:4", "5@0", "6@15"))
    expect(page.locator(".port")).to_have_count(64)
    expect_positions(page, {"5": "0", "6": "15"})
    node = page.locator("[data-node='0'] circle")
    before = node.bounding_box()
    page.mouse.move(300, 200)
    page.mouse.down()
    page.mouse.move(360, 230)
    page.mouse.up()
    page.screenshot()
    after = node.bounding_box()
    assert before and after and (round(after["x"] - before["x"]), round(after["y"] - before["y"])) == (60, 30)
    for _ in range(3):
        page.mouse.wheel(0, -300)
    expect(page.locator("[data-node='15']")).to_have_count(0)
    page.keyboard.press("0")
    expect(page.locator(".node")).to_have_count(16)


def test_the_page_is_one_file_and_its_command_reproduces_the_run(page: Page, rdv: Rdv) -> None:
    requests: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    result, _ = open_traced(page, rdv, "simulate grid:3x3 5@0 6@8+2 --algorithm relabel:2 --shuffle-ports 7")
    again = rdv.json(*shlex.split(page.inner_text("#command"))[1:])
    assert {**again, "seconds": 0} == {**result, "seconds": 0}
    assert requests == [page.url]


def test_the_theme_follows_the_system_and_the_button(page: Page, rdv: Rdv) -> None:
    page.emulate_media(color_scheme="dark")
    page.goto(rdv.page("simulate", "ring:3", "1@0", "2@1"))
    expect(page.locator(".map")).to_have_css("background-color", "rgb(23, 30, 41)")
    page.get_by_label("Light or dark").click()
    expect(page.locator(".map")).to_have_css("background-color", "rgb(255, 255, 255)")


def test_markup_in_a_name_is_shown_as_text(page: Page, rdv: Rdv, markup: str, marked_up: str) -> None:
    page.goto(rdv.page("simulate", marked_up, f"1@{markup}", "2@b"))
    expect(page.locator(".map .caption", has_text=markup)).to_be_visible()
    expect(page.locator("#our-view")).to_contain_text(markup)
    expect(page.locator("img")).to_have_count(0)

    (rdv.folder / "names.svg").write_text(rdv("graph", marked_up, "--to", "svg"))
    page.goto((rdv.folder / "names.svg").as_uri())
    assert markup in page.locator("text").all_text_contents()
    expect(page.locator("parsererror, img")).to_have_count(0)
