"""The replay of scripts, boards and goals, and of maps that are crowded, labelled or small."""

import json
import re
import shlex
import subprocess
from typing import Any

import pytest
from playwright.sync_api import Page, expect

from harness import COUNTER, RDV, Rdv, expect_positions, go_to, state_in

# On a ring, the smallest label stays on each node and the others go on.
SETTLER = """fn step(view) {
    if view.round == view.label {
        this.home = view.round - 1;
        return halt();
    }
    leave(0)
}"""

# The boxes of the elements that a selector finds, once the page has drawn.
BOXES = """async (selector) => {
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  return [...document.querySelectorAll(selector)].map((it) => it.getBoundingClientRect().toJSON());
}"""


def simulate(page: Page, rdv: Rdv, script: str, arguments: str) -> Any:
    (rdv.folder / "a.rhai").write_text(script)
    result = rdv.json("simulate", *shlex.split(arguments), "--algorithm", "a.rhai", "--html", "page.html")
    page.goto((rdv.folder / "page.html").as_uri())
    return result


def gap_between(a: Any, b: Any) -> float:
    """Negative if the boxes overlap."""
    return float(
        max(a["left"] - b["right"], b["left"] - a["right"], a["top"] - b["bottom"], b["top"] - a["bottom"])
    )


def labelled_map(rdv: Rdv, labels: list[str]) -> str:
    """Three rows of places, close together, each linked to the next and to the one below."""
    nodes = [
        f'node [ id {at} label "{label}" Longitude {at % 8} Latitude {at // 8} ]'
        for at, label in enumerate(labels)
    ]
    links = [
        f"edge [ source {at} target {to} ]"
        for at in range(len(labels))
        for to in (at + 1, at + 8)
        if to < len(labels)
    ]
    (rdv.folder / "map.gml").write_text(f"graph [ {' '.join(nodes + links)} ]")
    return "map.gml"


def test_memory_and_boards_in_a_round_are_those_of_a_run_that_ends_there(page: Page, rdv: Rdv) -> None:
    arguments = "grid:3x3 1@0 2@0 3@4+2 --goal explore --board '8={\"visits\":1}'"
    last = simulate(page, rdv, COUNTER, arguments)["round"]
    for round_number in (1, 3, last // 2, last):
        until = rdv.json(
            "simulate", *shlex.split(arguments), "--algorithm", "a.rhai", "--max-rounds", str(round_number)
        )
        go_to(page, round_number)
        expect_positions(page, {str(agent["label"]): agent["node"] for agent in until["agents"]})
        for agent in until["agents"]:
            page.click(f"[data-row='{agent['label']}']")
            assert state_in(page, "#memory") == agent["memory"]
        assert sorted(page.locator(".note title").all_text_contents()) == sorted(
            f"Board of node {node}: visits: {board['visits']}" for node, board in until["boards"].items()
        )
    expect(page.locator("h1")).to_have_text(f"Agents 1, 2 and 3 visit every node by round {last}")
    expect(page.locator("#goal .progress")).to_have_text("9 of 9 nodes visited")

    go_to(page, 1)
    page.click("[data-row='1']")
    expect(page.locator(".source [aria-current]")).to_have_text("return leave(view.degree - 1);")
    expect(page.locator(".last-step")).to_have_text(["line 6 · found: 1", "line 8", ""])
    expect(page.locator("#goal .progress")).to_have_text("4 of 9 nodes visited")
    expect(page.locator(".note.fresh text")).to_have_text("visits: 2")
    page.click("[data-node='8']")
    expect(page.locator("#boards h2")).to_have_text("Board of node 8")
    assert state_in(page, "#boards") == {"visits": 1}


def test_steps_after_the_last_move_are_shown_and_take_no_time(page: Page, rdv: Rdv) -> None:
    script = """fn step(view) {
        if view.round == 1 { return leave(0); }
        if view.round == 2 { return wait(1000); }
        this.done = true;
        listen()
    }"""
    simulate(page, rdv, script, "path:3 1@0 2@2 --goal gather")
    expect(page.locator("h1")).to_have_text("Agents 1 and 2 gather at node 1 in round 1")
    expect(page.locator("[data-lane='1'] .block")).to_have_class(["block move", "block wait", "block listen"])
    go_to(page, 500)
    expect(page.locator("#decision")).to_have_text("Round 2, line 3: wait.")
    page.locator("#round").blur()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#decision")).to_have_text("Round 1,002, line 5: listen.")
    expect(page.locator("#memory .changed")).to_have_text("true")
    expect(page.locator("#time")).to_have_text("1")
    expect(page.locator(".why")).to_contain_text("the last step is in round 1,002")
    expect(page.locator(".map .star")).to_have_count(1)


def test_a_step_that_fails_shows_its_line_and_changes_no_memory(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "a.rhai").write_text(
        "fn step(view) {\n this.n = view.round;\n if this.n == 2 { throw 1; }\n leave(0)\n}"
    )
    with pytest.raises(AssertionError, match="a.rhai:3"):
        rdv.page("simulate", "ring:6", "1@0", "--goal", "halt", "--algorithm", "a.rhai")
    page.goto((rdv.folder / "page.html").as_uri() + "#round=end")
    expect(page.locator("#decision")).to_have_text("Round 2, line 3: the step fails.")
    assert state_in(page, "#memory") == {"n": 1}


def test_a_page_that_is_full_says_so_and_still_has_the_end(page: Page, rdv: Rdv) -> None:
    script = 'fn step(view) { this.text = `${view.round}`; this.text.pad(8000, "x"); leave(0) }'
    result = simulate(page, rdv, script, "ring:4 1@0 --goal halt --max-rounds 1500")
    cut = re.search(r"only up to round ([\d,]+): the rest would make it too", page.inner_text(".notice"))
    assert cut
    last = int(cut[1].replace(",", ""))
    go_to(page, last)
    assert state_in(page, "#memory")["text"].startswith(f"{last}x")
    go_to(page, last + 1)
    expect(page.locator("#memory")).to_contain_text("not on this page")
    expect(page.locator(".source [aria-current]")).to_have_count(0)
    go_to(page, 1500)
    assert state_in(page, "#memory") == result["agents"][0]["memory"]


def test_markup_in_a_script_its_memory_or_a_board_is_shown_as_text(page: Page, rdv: Rdv, markup: str) -> None:
    text = json.dumps(markup)
    script = f"fn step(view) {{ this[{text}] = {text}; write({text}, {text}); halt() }}"
    simulate(page, rdv, script, "ring:3 1@0 --goal halt --boards")
    go_to(page, 1)
    expect(page.locator(".source [aria-current]")).to_have_text(script)
    assert state_in(page, "#memory") == state_in(page, "#boards") == {markup: markup}
    expect(page.locator(".note title")).to_contain_text(markup)
    expect(page.locator("img")).to_have_count(0)


def test_256_agents_have_a_tile_each_and_none_hides_another(page: Page, rdv: Rdv) -> None:
    agents = " ".join(f"{label}@{label - 1}" for label in range(1, 257))
    simulate(
        page, rdv, "fn step(view) { this.me = view.label; halt() }", f"grid:16x16 {agents} --goal disperse"
    )
    go_to(page, 1)
    expect(page.locator(".tile.halted text")).to_have_text([str(label) for label in range(1, 257)])
    tiles = page.evaluate(BOXES, ".tile rect")
    assert min(gap_between(a, b) for at, a in enumerate(tiles) for b in tiles[:at]) > 0
    expect(page.locator(".map .flag")).to_have_text(["1"])

    page.click("[data-agents='200']")
    assert state_in(page, "#memory") == {"me": 200}
    expect(page.locator("[data-row='200']")).to_be_in_viewport()


def test_a_crowd_on_one_node_is_counted(page: Page, rdv: Rdv) -> None:
    agents = " ".join(f"{label}@0" for label in range(1, 21))
    simulate(page, rdv, SETTLER, f"ring:20 {agents} --goal disperse")
    expect(page.locator("h1")).to_have_text("20 agents disperse in round 19")
    go_to(page, 3)
    expect(page.locator(".tile text")).to_have_text(["1", "2", "3", "×17"])
    expect(page.locator("#goal .progress")).to_have_text("3 of 20 alone")


def lanes(page: Page) -> list[str]:
    page.wait_for_selector(".lane")
    return page.locator(".lane > .flag").all_text_contents()


def test_groups_that_move_are_named_even_where_tiles_have_no_room_for_letters(page: Page, rdv: Rdv) -> None:
    script = "fn step(view) { if view.round == (view.label - 1) % 8 + 1 { halt() } else { leave(0) } }"
    agents = " ".join(f"{at + 1}@{at // 8 * 25}" for at in range(64))
    simulate(page, rdv, script, f"ring:200 {agents} --goal disperse")
    page.click("[data-row='1']")
    go_to(page, 3)
    expect(page.locator(".map .flag")).to_have_text([*(f"{label} +4" for label in range(60, 0, -8)), "1"])
    expect(page.locator(".tile text")).to_have_count(0)


def test_lanes_and_selection_follow_the_agents_that_matter_until_one_is_chosen(page: Page, rdv: Rdv) -> None:
    agents = " ".join(f"{label}@0" for label in range(1, 65))
    simulate(page, rdv, SETTLER, f"ring:64 {agents} --goal disperse --crash 60@20")
    for round_number, shown, selected in [
        (10, ["10", "11", "12"], "10"),
        (20, ["20", "21", "60"], "60"),
        (64, ["62", "63", "64"], "64"),
    ]:
        go_to(page, round_number)
        assert lanes(page) == shown
        expect(page.locator(".agents [aria-pressed=true] .chip")).to_have_text(selected)
        expect(page.locator(f"[data-row='{selected}']")).to_be_in_viewport()
    page.goto(page.url + "#round=40")
    page.reload()
    expect(page.locator("[data-row='40']")).to_be_in_viewport()
    page.click("[data-row='2']")
    go_to(page, 30)
    assert lanes(page) == ["2", "30", "31"]
    expect(page.locator(".agents [aria-pressed=true] .chip")).to_have_text("2")


def test_short_labels_are_inside_their_nodes_in_place_of_numbers(page: Page, rdv: Rdv) -> None:
    labels = [f"N{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWX"]
    page.goto(rdv.page("simulate", labelled_map(rdv, labels), "1@0", "2@9"))
    expect(page.locator(".node text")).to_have_text(labels)
    expect(page.locator(".map .caption")).to_have_count(0)


def test_a_long_label_touches_its_node_or_is_tied_to_it(page: Page, rdv: Rdv) -> None:
    page.goto(rdv.page("simulate", labelled_map(rdv, [f"Place {at}" for at in range(24)]), "1@0", "2@9"))
    expect(page.locator(".map .caption")).to_have_count(24)
    expect(page.locator(".node text")).to_have_count(0)
    for node in range(24):
        caption = f"[data-caption='{node}']"
        own, text = page.evaluate(BOXES, f"[data-node='{node}'] circle, {caption} text")
        assert gap_between(own, text) < 5 or page.locator(f"{caption} .tie").count() == 1, node


def test_nothing_is_cut_off_on_a_phone(page: Page, rdv: Rdv) -> None:
    page.set_viewport_size({"width": 360, "height": 740})
    agents = " ".join(f"{1_000_000 + at}@{2 if at < 7 else 6}" for at in range(12))
    simulate(page, rdv, COUNTER, f"ring:8 {agents} --goal explore --boards")
    frame, *flags = page.evaluate(BOXES, ".map, .map .flag")
    assert flags and all(frame["left"] < it["left"] and it["right"] < frame["right"] for it in flags)
    for selector in ("html", "footer", ".why", "#command"):
        fits = "(it) => it.scrollWidth <= it.clientWidth"
        if selector != "html":
            fits += " && it.scrollHeight <= it.clientHeight"
        assert page.locator(selector).evaluate(fits), selector


WALKER = """from rdv import leave


def step(view, memory):
    memory["steps"] = memory.get("steps", 0) + 1
    if view.round == 3:
        raise ValueError("lost")
    return leave(0)
"""


def test_an_agent_in_python_shows_its_memory_and_source_as_a_script_does(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "a.py").write_text(WALKER)
    arguments = ["ring:8", "1@0", "2@4", "--program", "1=a.py", "--html", "page.html"]
    assert subprocess.run([RDV, "simulate", *arguments], cwd=rdv.folder, check=False).returncode == 2
    page.goto((rdv.folder / "page.html").as_uri())
    go_to(page, 2)
    expect(page.locator(".inspector h2").first).to_contain_text("runs a.py")
    expect(page.locator(".source li")).to_have_text(WALKER.splitlines())
    assert state_in(page, "#memory") == {"steps": 2}
    expect(page.locator(".source [aria-current]")).to_have_text("return leave(0)")
    go_to(page, 3)
    expect(page.locator("#decision")).to_have_text("Round 3, line 7: the step fails.")
    page.click("[data-row='2']")
    expect(page.locator("#decision")).to_have_text("A built-in algorithm has no lines or memory.")


def test_a_page_from_the_history_runs_an_agents_file_only_if_it_is_given(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "a.py").write_text(WALKER)
    with rdv.cluster("ring:3", "--agent", "a.py"):
        rdv("launch", "1@0", "--goal", "explore", "--algorithm", "a.py")
        page.goto(rdv.page("show", "1"))
        expect(page.get_by_text("needs the agent's file")).to_be_visible()
        go_to(page, 2)
        assert state_in(page, "#memory") == {"steps": 2}
        expect(page.locator(".source")).to_be_hidden()

        page.goto(rdv.page("show", "1", "--agent", "a.py"))
        go_to(page, 1)
        assert state_in(page, "#memory") == {"steps": 1}
        expect(page.locator(".source")).to_contain_text("return leave(0)")
