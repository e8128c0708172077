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


def test_check_replays_the_latest_rest_and_the_most_memory(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "a.rhai").write_text(
        "fn step(view) { this.n = view.label; if view.round == 1 { wait(9 - view.label) } else { halt() } }"
    )
    command = ["check", "ring:3", "--agents", "1", "--labels", "4", "--goal", "halt", "--algorithm", "a.rhai"]
    report = rdv.json(*command)
    page.goto(rdv.page(*command))
    rest, memory = report["worst_rest_round"], report["worst_memory_bits"]
    assert rest["agents"] != memory["agents"]
    for name, worst in (("Worst rest", rest), ("Worst memory", memory)):
        page.get_by_role("button", name=name).click()
        expect(page.locator("#command")).to_contain_text(" ".join(worst["agents"]))


def test_check_opens_with_its_counterexample(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "chase.rhai").write_text("fn step(view) { explore() }")
    command = ["check", "ring:4", "--labels", "2", "--algorithm", "chase.rhai"]
    page.goto(rdv.page(*command))
    expect(page.locator("nav [aria-pressed=true]")).to_have_text("Counterexample")
    expect(page.locator("h1")).to_contain_text("did not meet")
    expect(page.locator("#command")).to_contain_text(" ".join(rdv.json(*command)["counterexample"]))


def test_a_search_replays_its_worst_cases_with_their_schedules(page: Page, rdv: Rdv) -> None:
    (rdv.folder / "ahead.rhai").write_text("fn step(view) { leave(0) }")
    command = "check ring:4 --agents 1 --goal explore --algorithm ahead.rhai --adversary stalls=2"
    page.goto(rdv.page(*command.split()) + "#round=end")
    expect(page.locator(".caption-line")).to_contain_text("every schedule within --adversary stalls=2")
    expect(page.locator("#time")).to_have_text("9")
    expect(page.locator("#command")).to_contain_text("--stall")


def test_a_loop_is_told_and_marked_with_or_without_an_adversary(page: Page, rdv: Rdv) -> None:
    for port, flags, words, laps in [
        ("0", "--adversary links=1", "waits there for ever", "repeat"),
        ("view.entry ?? 0", "", "walks 1 → 0 → 1", "rounds 2–3 repeat"),
    ]:
        (rdv.folder / "mine.rhai").write_text(f"fn step(view) {{ leave({port}) }}")
        page.goto(rdv.page(*f"check ring:4 --agents 1 --goal explore --algorithm mine.rhai {flags}".split()))
        expect(page.locator(".caption-line")).to_contain_text(words)
        expect(page.locator(".laps")).to_contain_text(laps)


def test_tradeoff_plots_every_algorithm_and_marks_the_frontier(page: Page, rdv: Rdv) -> None:
    command = ["tradeoff", "ring:6", "--labels", "16"]
    points = rdv.json(*command)["points"]
    page.goto(rdv.page(*command))
    expect(page.locator("tbody td:nth-child(2)")).to_have_text([f"{point['time']:,}" for point in points])
    expect(page.locator("tbody td:nth-child(4)")).to_have_text([f"{point['cost']:,}" for point in points])
    expect(page.locator(".curve .points .worst")).to_have_count(len(points))
    best = [point["algorithm"] for point in points if point["frontier"]]
    expect(page.locator(".curve .points [font-weight=bold]")).to_have_text(best)
    expect(page.locator("tr.frontier td:first-child")).to_have_text(best)


def test_tradeoff_draws_the_optimum_in_the_colour_of_the_theme(page: Page, rdv: Rdv) -> None:
    page.emulate_media(color_scheme="dark")
    page.goto(rdv.page("tradeoff", "ring:4", "--labels", "3", "--simultaneous", "--optimal"))
    stars = page.locator(".curve .points .optimal")
    expect(stars).to_have_text(["optimal: 4 rounds, 4 moves", "optimal: 5 rounds, 3 moves"])
    expect(stars.first).to_have_css("fill", page.evaluate("getComputedStyle(document.body).color"))
