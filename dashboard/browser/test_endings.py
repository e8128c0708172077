"""What the footer of a replay says of each goal, however the run ends."""

import subprocess

import pytest
from playwright.sync_api import Page, expect

from harness import RDV, Rdv, go_to

FILES = {
    "walk.rhai": "fn step(view) { leave(0) }",
    "halt.rhai": "fn step(view) { halt() }",
    "throw.rhai": "fn step(view) { if view.round == 3 { throw 1; } leave(0) }",
    "yes.rhai": "fn done(world) { world.nodes[2].visited }",
    "no.rhai": "fn at_rest(world) { false }",
}

MEET = "The goal meet (all agents must join in one party)"

# The arguments, and the footer in the last round.
ENDINGS = {
    "1@0 2@4 --algorithm walk.rhai --max-rounds 3": f"{MEET} is not reached.",
    "1@0 2@4 --algorithm throw.rhai": f"{MEET} is not reached, because the run failed.",
    "1@0 2@0 3@4 --algorithm walk.rhai --max-rounds 3": f"{MEET} is not reached.",
    "1@0 2@4 --algorithm walk.rhai --max-rounds 3 --stall 1@3": "Round 3: 1 is stalled; the move of 1 fails. "
    f"{MEET} is not reached.",
    "1@0 --goal halt --algorithm walk.rhai --max-rounds 3": "The goal halt (all agents must stop for good) "
    "is not reached.",
    "1@0 2@4 --goal gather --algorithm halt.rhai": "The goal gather (all agents must stop, on one node) "
    "is not reached. Nobody moves after round 0; the last step is in round 1.",
    "1@0 2@0 --goal disperse --algorithm walk.rhai --max-rounds 3": "The goal disperse "
    "(all agents must stop, no two on one node) is not reached.",
    "1@0 --goal explore --algorithm walk.rhai": "The goal explore (every node must be visited) "
    "is reached in round 7.",
    "1@0 --algorithm walk.rhai --judge yes.rhai": "The goal is reached in round 2. "
    "The judge yes.rhai has the last word.",
    "1@0 --algorithm halt.rhai --judge no.rhai": "Round 1: the judge's at_rest(world) is false. The goal is not "
    "reached. The judge no.rhai has the last word. Nobody moves after round 0; the last step is in round 1.",
}


@pytest.mark.parametrize("arguments", ENDINGS)
def test_the_footer_says_whether_the_goal_is_reached(page: Page, rdv: Rdv, arguments: str) -> None:
    for name, text in FILES.items():
        (rdv.folder / name).write_text(text)
    command = ["simulate", "ring:8", *arguments.split(), "--html", "page.html"]
    subprocess.run([RDV, *command], cwd=rdv.folder, capture_output=True, check=False)
    page.goto((rdv.folder / "page.html").as_uri() + "#round=end")
    expect(page.locator(".why")).to_have_text(ENDINGS[arguments])


def test_a_run_that_has_not_ended_or_was_cancelled_has_not_reached_its_goal(page: Page, rdv: Rdv) -> None:
    with rdv.cluster("ring:3"):
        rdv("launch", "1@0", "--open", "--labels", "2", "--detach")
        page.goto(rdv.page("show", "1"))
        expect(page.locator(".why")).to_have_text(f"{MEET} is not reached yet.")
        rdv("cancel", "1")
        page.goto(rdv.page("show", "1"))
        expect(page.locator(".why")).to_have_text(f"{MEET} is not reached, because the run was cancelled.")


def test_a_meeting_of_some_agents_is_not_announced_as_the_result(page: Page, rdv: Rdv) -> None:
    page.goto(
        rdv.page("simulate", "ring:20", "1@0", "2@2+9", "3@12+9", "--algorithm", "cheap", "--max-rounds", "3")
    )
    expect(page.locator(".why")).to_have_text(f"{MEET} is not reached.")
    go_to(page, 2)
    expect(page.locator(".why")).to_contain_text("Round 2, node 2:")
