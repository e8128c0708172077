"""The pages of check and tradeoff."""

from playwright.sync_api import Page, expect

from harness import Rdv


def test_check_replays_the_worst_time_and_the_worst_cost(page: Page, rdv: Rdv) -> None:
    command = ["check", "grid:2x3", "--labels", "6", "--algorithm", "relabel:2"]
    report = rdv.json(*command)
    page.goto(rdv.page(*command) + "#round=end")
    expect(page.locator("nav button")).to_have_text(["Worst time", "Worst cost"])
    for measure in ("time", "cost"):
        page.get_by_role("button", name=f"Worst {measure}").click()
        worst = report[f"worst_{measure}"]
        expect(page.locator(f"#{measure}")).to_have_text(str(worst["value"]))
        expect(page.locator("#command")).to_contain_text(" ".join(worst["agents"]))


def test_check_opens_with_its_counterexample(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "chase.rhai").write_text("fn step(view) { explore() }")
    command = ["check", "ring:4", "--labels", "2", "--algorithm", "chase.rhai"]
    page.goto(rdv.page(*command))
    expect(page.locator("nav [aria-pressed=true]")).to_have_text("Counterexample")
    expect(page.locator("h1")).to_contain_text("did not meet")
    expect(page.locator("#command")).to_contain_text(" ".join(rdv.json(*command)["counterexample"]))


def test_tradeoff_plots_every_algorithm_and_marks_the_frontier(page: Page, rdv: Rdv) -> None:
    command = ["tradeoff", "ring:6", "--labels", "16"]
    points = rdv.json(*command)["points"]
    page.goto(rdv.page(*command))
    expect(page.locator("tbody td:nth-child(2)")).to_have_text([f"{point['time']:,}" for point in points])
    expect(page.locator("tbody td:nth-child(4)")).to_have_text([f"{point['cost']:,}" for point in points])
    expect(page.locator(".spot")).to_have_count(len({(point["time"], point["cost"]) for point in points}))
    best = {(point["time"], point["cost"]) for point in points if point["frontier"]}
    expect(page.locator(".spot.on-frontier")).to_have_count(len(best))
