"""The replay of what the model's adversary does, and of what a judge says."""

import json
import re
import shlex
from typing import Any

import pytest
from playwright.sync_api import Page, expect

from harness import Rdv, expect_positions, go_to, state_in

FILES = {
    "walk.rhai": "fn step(view) {\n    this.tries = view.round;\n    leave(0)\n}",
    "once.rhai": "fn step(view) { if view.round == 1 { leave(0) } else if view.round == 2 { wait(5) } else { halt() } }",
    "apart.rhai": "fn always(world) { world.agents[0].node != world.agents[1].node }",
    "never.rhai": "fn at_rest(world) { false }",
    "far.rhai": "fn done(world) { world.agents[0].node == 3 }",
    "throws.rhai": 'fn always(world) { if world.agents[0].node == 2 { throw "no" } true }',
}
WALKERS = "ring:8 1@0 2@4 --algorithm walk.rhai"
SIGNS = ".legend, .missing, .bounce, .sign, .hole, .setback, .missing-band, .teeth, .laps, .refusal, .banners p:visible"


@pytest.fixture(autouse=True)
def scripts(rdv: Rdv) -> None:
    for name, text in FILES.items():
        (rdv.folder / name).write_text(text)


def show(page: Page, rdv: Rdv, command: str) -> Any:
    result = rdv.json(*shlex.split(command), "--html", "page.html")
    page.goto((rdv.folder / "page.html").as_uri())
    return result


def doing(page: Page, label: int) -> str:
    return page.inner_text(f"[data-row='{label}'] .doing")


def listed_in(page: Page, attribute: str) -> set[str]:
    return {
        word
        for element in page.locator(f"[{attribute}]").all()
        for word in (element.get_attribute(attribute) or "").split()
    }


def test_a_run_with_no_adversary_has_none_of_its_signs(page: Page, rdv: Rdv) -> None:
    show(page, rdv, "simulate ring:8 5@0 12@5+4")
    page.keyboard.press("End")
    expect(page.locator(".diagram .line")).to_have_count(2)
    expect(page.locator(SIGNS)).to_have_count(0)


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_every_round_shows_what_the_trace_says(page: Page, rdv: Rdv, command: str) -> None:
    flags = "--goal halt --max-rounds 24 --adversary links=1,stalls=2,holds=2 --seed 3 --trace trace.jsonl"
    show(page, rdv, f"{command} {WALKERS} {flags}")
    trace = [json.loads(line) for line in (rdv.folder / "trace.jsonl").read_text().splitlines()]
    assert {"link-missing", "held", "failed-move"} <= {line.get("event") for line in trace}
    places, missing, held = {"1": "0", "2": "4"}, set[str](), set[str]()
    for round_number in range(1, 25):
        bounced = set()
        for line in (line for line in trace if line["round"] == round_number):
            match line.get("event"):
                case None:
                    places[str(line["label"])] = line["to"]
                case "failed-move":
                    bounced.add(str(line["label"]))
                case "held" | "released":
                    held ^= {str(line["label"])}
                case _:
                    missing ^= {f"{line['node']}:{line['port']}"}
        go_to(page, round_number)
        expect_positions(page, places)
        assert listed_in(page, "data-bounced") == bounced
        assert {it.get_attribute("data-agent") for it in page.locator(".actor:has(.sign.held)").all()} == held
        assert page.locator(".missing").count() == len(missing)


def test_a_failed_move_is_told_with_its_cause(page: Page, rdv: Rdv) -> None:
    show(page, rdv, f"simulate {WALKERS} --max-rounds 8 --block 1:0@2-3 --stall 2@3 --hold 1@4")
    go_to(page, 3)
    assert (doing(page, 1), doing(page, 2)) == ("move fails: link missing", "move fails: stalled")
    assert listed_in(page, "data-links") == {"1:0"}
    expect(page.locator(".why")).to_have_text(
        "Round 3: the link 1–2 is missing; 2 is stalled; the moves of 1 and 2 fail."
    )
    expect(page.locator("#decision")).to_have_text("Round 3, line 3: leave by port 0. The move fails.")
    go_to(page, 4)
    expect(page.locator("#decision")).to_have_text("Round 4: it is held, and takes no step.")
    expect(page.locator("#its-view")).to_contain_text("blocked port 0")
    assert state_in(page, "#memory") == {"tries": 3}
    expect(page.locator("[data-lane='1'] .setback")).to_have_text(["held", "link missing"])
    expect(page.locator(".missing-band")).to_have_count(1)
    expect(page.locator(".legend li")).to_have_text(["missing link", "failed move", "held agent"])


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_holds_and_failed_moves_put_off_the_blocks_of_an_algorithm(
    page: Page, rdv: Rdv, command: str
) -> None:
    agents = "ring:8 5@0 12@4+1000 --max-rounds 60 --parachute --algorithm cheap"
    show(page, rdv, f"simulate {agents}")
    plain = []
    for round_number in range(1, 31):
        go_to(page, round_number)
        plain.append(doing(page, 5))
    assert plain[1].startswith("exploring") and any(it.startswith("waiting") for it in plain)
    show(page, rdv, f"{command} {agents} --stall 5@2-3 --hold 5@5,20-22")
    delayed = []
    for round_number in range(1, 37):
        go_to(page, round_number)
        delayed.append(doing(page, 5))
    assert [it for it in delayed if it not in ("held", "move fails: stalled")] == plain


def test_lost_agents_stay_marked_and_count_for_no_goal(page: Page, rdv: Rdv) -> None:
    show(
        page,
        rdv,
        "simulate ring:6 1@0 2@1 3@4 --algorithm walk.rhai --goal explore --black-hole 3 --crash 1@1",
    )
    expect(page.locator(".node.hole")).to_have_attribute("data-node", "3")
    go_to(page, 1)
    expect_positions(page, {"2": "2", "3": "5"})
    expect(page.locator(".actor.lost")).to_have_attribute("data-agent", "1")
    expect(page.locator("#goal .progress")).to_have_text("5 of 5 nodes visited")

    show(page, rdv, f"simulate {WALKERS} --goal gather --black-hole 2 --crash 2@4")
    expect(page.locator("h1")).to_have_text("The goal gather is not reached: every agent is lost")
    page.keyboard.press("End")
    assert (doing(page, 1), doing(page, 2)) == ("lost: black hole, round 2", "lost: crash, round 4")
    expect(page.locator("#our-view")).to_contain_text("lost at node 2")
    expect(page.locator(".diagram .sign.lost")).to_have_count(2)
    assert state_in(page, "#memory") == {"tries": 2}


def test_the_replay_goes_on_to_a_crash_after_the_last_move(page: Page, rdv: Rdv) -> None:
    flags = "--algorithm once.rhai --goal gather --parachute --crash 2@4 --crash 3@2"
    assert show(page, rdv, f"simulate ring:8 1@0 2@4 3@6+3 {flags}")["round"] == 1
    expect(page.locator("h1")).to_have_text("Agent 1 gathers at node 1 in round 1")
    page.keyboard.press("End")
    # The third never appeared.
    expect(page.locator(".actor.lost")).to_have_attribute("data-agent", "2")
    expect(page.locator("#goal .progress")).to_have_text("1 of 1 together")


def test_the_loop_repeats_its_rounds_however_long_the_run(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "long.rhai").write_text("fn step(view) { wait(1 << 50) }")
    flags = "--algorithm long.rhai --block 0:0@1,4 --hold 2@2-3 --repeat 3-5 --max-rounds 3000000000000"
    show(page, rdv, f"simulate ring:8 1@0 2@4 {flags}")
    expect(page.locator(".laps")).to_contain_text("rounds 3–5 repeat")
    go_to(page, 2)
    expect(page.locator("#loop")).to_be_hidden()
    for round_number, like in ((6, 3), (7, 4), (8, 5), (2_999_999_999_998, 4), (3_000_000_000_000, 3)):
        go_to(page, round_number)
        expect(page.locator("#loop")).to_have_text(f"Loop, lap {round_number // 3:,}: as round {like}")
        assert listed_in(page, "data-links") == ({"0:0"} if like == 4 else set())
        assert (doing(page, 2) == "held") == (like == 3)


@pytest.mark.parametrize(
    ("flags", "heading", "verdict"),
    [
        (
            "walk.rhai --judge apart.rhai --hold 2@1-9",
            "always(world) is false after round 4",
            "always(world)",
        ),
        ("once.rhai --judge never.rhai", "at_rest(world) is false", "at_rest(world)"),
        ("walk.rhai --judge far.rhai", "reached in round 3, and the judge agrees", None),
    ],
)
def test_the_judges_word_is_on_the_map_in_the_last_round(
    page: Page, rdv: Rdv, flags: str, heading: str, verdict: str | None
) -> None:
    show(page, rdv, f"simulate ring:8 1@0 2@4 --algorithm {flags}")
    expect(page.locator("h1")).to_contain_text(heading)
    expect(page.locator("#verdict")).to_be_hidden()
    page.keyboard.press("End")
    expect(page.locator("#verdict:visible")).to_contain_text([verdict] if verdict else [])


def test_a_judge_that_throws_is_not_taken_for_an_agent(page: Page, rdv: Rdv) -> None:
    with pytest.raises(AssertionError, match="the judge failed"):
        show(page, rdv, f"simulate {WALKERS} --judge throws.rhai")
    page.goto((rdv.folder / "page.html").as_uri() + "#round=end")
    expect(page.locator("h1")).to_have_text("The judge failed after round 2")
    expect(page.locator("#verdict:visible")).to_have_text("The judge fails")
    expect(page.locator(".notice")).to_have_text("throws.rhai:1: no")


def test_a_check_replays_the_schedule_that_it_drew(page: Page, rdv: Rdv) -> None:
    page.goto(rdv.page("check", "ring:6", "--labels", "4", "--sample", "20", "--adversary", "stalls=2"))
    expect(page.locator(".legend li")).to_have_text(["failed move"])


def test_playing_bounces_an_agent_back_to_its_node(page: Page, rdv: Rdv) -> None:
    show(page, rdv, "simulate ring:8 1@0 2@0 --algorithm walk.rhai --goal halt --max-rounds 1 --stall 1@1")
    page.select_option("[aria-label=Speed]", "0.5")
    page.get_by_role("button", name="Play or pause").click()
    expect_positions(page, {"1": "between nodes", "2": "between nodes"})
    expect_positions(page, {"1": "0", "2": "1"})


def test_an_exploration_goes_on_where_it_was_after_rounds_left_out(page: Page, rdv: Rdv) -> None:
    show(
        page,
        rdv,
        "simulate ring:8 5@0 --goal halt --stall 5@3-400000 --hold 5@300000-400010 --max-rounds 400030",
    )
    go_to(page, 400_011)
    assert doing(page, 5) == "exploring"
    for round_number, moves in ((400_015, 7), (400_016, 8)):
        go_to(page, round_number)
        assert page.inner_text("#cost") == str(moves)
    assert doing(page, 5) == "exploring, 1 of 7"


def test_endless_bouncing_leaves_out_the_middle(page: Page, rdv: Rdv) -> None:
    show(page, rdv, "simulate ring:8 5@0 12@4 --stall 5@1- --stall 12@1- --max-rounds 500000")
    assert (rdv.folder / "page.html").stat().st_size < 300_000
    expect(page.locator(".notice")).to_contain_text(
        "leaves out 800,000 failed moves, in rounds 50,001 to 450,000"
    )
    page.keyboard.press("End")
    expect_positions(page, {"5": "0", "12": "4"})
    assert listed_in(page, "data-bounced") == {"5", "12"}


def test_a_page_has_the_beginning_of_a_huge_schedule(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "long.rhai").write_text("fn step(view) { wait(1 << 50) }")
    (rdv.folder / "events").write_text(f"block 0:0@{','.join(map(str, range(1, 2_000_000, 2)))}")
    flags = ["--algorithm", "long.rhai", "--schedule", "events", "--max-rounds", "3000000"]
    page.goto(rdv.page("simulate", "ring:8", "1@0", "2@4", *flags))
    assert (rdv.folder / "page.html").stat().st_size < 3_000_000
    expect(page.locator(".notice")).to_contain_text("stalls and holds only up to round 200,000")
    go_to(page, 199_999)
    expect(page.locator(".missing")).to_have_attribute("data-links", "0:0")


def test_a_crowd_counts_only_its_survivors(page: Page, rdv: Rdv) -> None:
    agents = " ".join(f"{label}@0" for label in range(1, 15))
    flags = "--algorithm walk.rhai --goal halt --max-rounds 3 --crash 14@1 --hold 13@1"
    show(page, rdv, f"simulate ring:8 {agents} {flags}")
    page.click("[data-row='1']")
    go_to(page, 1)
    expect(page.locator(".tile text")).to_have_text(["13", "×12"])
    expect(page.locator(".map .sign.held")).to_have_count(1)
    expect(page.locator(".map .sign.lost")).to_have_count(1)


def test_the_dashboard_replays_a_schedule_in_flight_and_afterwards(page: Page, rdv: Rdv) -> None:
    flags = "--goal halt --block 1:0@2- --crash 2@2 --round-time 20ms"
    with rdv.cluster("ring:8") as address:
        rdv("launch", "1@0", "2@4", "--algorithm", "walk.rhai", *flags.split(), "--detach")
        page.goto(address)
        row = page.locator("[data-run='1']")
        expect(row.locator(".result")).to_have_text(re.compile(r"round \d\d+, .* 1 agent lost"))
        for is_running in (True, False):
            row.get_by_role("link", name="Replay").click()
            go_to(page, 3)
            expect_positions(page, {"1": "1"})
            assert (listed_in(page, "data-links"), listed_in(page, "data-bounced")) == ({"1:0"}, {"1"})
            assert state_in(page, "#memory") == {"tries": 3}
            page.go_back()
            if is_running:
                row.get_by_role("button", name="Cancel").click()
                expect(row.locator(".outcome")).to_have_text("cancelled")
        page.goto("about:blank")
