import re
import shlex

from playwright.sync_api import Browser, Page, expect

from harness import REPOSITORY, expect_positions
from user import FORWARD, button, field, headline, link_to, middle_of, shared_link, write

TURNS = """fn step(view) {
    if view.round == 1 {
        this.plan = [wait(view.label * view.exploration_rounds), explore()];
    }
    this.plan.shift() ?? halt()
}"""
PATIENT = TURNS.replace("[wait(", "[explore(), wait(2 * ")
CHASE = {"agent": FORWARD, "graph": "ring:6", "agents": "1@0 2@3", "rounds": "20"}


def test_an_agent_is_written_broken_by_check_and_repaired(page: Page, site: str) -> None:
    requests: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(site)
    write(page, "agent.rhai", TURNS)
    button(page, "Run").click()
    expect(headline(page)).to_have_text("Agents 1 and 2 meet at node 3 in round 8")
    page.fill("#round", "6")
    page.press("#round", "Enter")
    expect_positions(page, {"1": "1", "2": "3"})
    expect(page.locator(".CodeMirror-code > :has(.current)")).to_contain_text("this.plan = [")

    button(page, "Check").click()
    verdict = page.locator("#check-verdict")
    expect(verdict).to_have_text("The check fails: the agents halt apart, and nobody moves after round 15.")
    expect(button(page, "Counterexample")).to_have_attribute("aria-pressed", "true")
    expect_positions(page, {"2": "0", "1": "1"})
    button(page, "Use this case").click()
    expect(field(page, "agents")).to_have_value("2@0 1@1+1")
    expect(verdict).to_be_hidden()
    expect(headline(page)).to_contain_text("did not meet")

    write(page, "agent.rhai", PATIENT)
    expect(page.locator("#stale")).to_be_visible()
    page.keyboard.press("Control+Shift+Enter")
    expect(verdict).to_have_text("The check holds: the agents meet in all 2,160 executions.")
    expect(page.locator("#stale")).to_be_hidden()
    assert [url for url in requests if not url.startswith(site)] == []


def test_errors_and_warnings_stand_on_their_lines(page: Page, site: str) -> None:
    def line_with(problem: str) -> str:
        return f".CodeMirror-code > :has(.problem.{problem})"

    page.goto(site)
    write(page, "agent.rhai", "fn step(view) {\n    let port = ;\n}")
    expect(page.locator(line_with("error"))).to_contain_text(re.compile("let port = ;.*syntax error"))
    write(page, "agent.rhai", "fn step(view) {\n    wait(3);\n    leave(7)\n}")
    expect(page.locator(line_with("warning"))).to_contain_text(re.compile(r"wait\(3\);.*does nothing"))
    expect(page.locator(line_with("error"))).to_have_count(0)
    button(page, "Run").click()
    expect(page.locator(line_with("error"))).to_contain_text(re.compile(r"leave\(7\).*there is no port 7"))

    write(page, "judge.rhai", "fn always(world) {\n    throw 1;\n}")
    write(page, "agent.rhai", FORWARD)
    button(page, "Run").click()
    expect(page.locator(line_with("error"))).to_be_visible()
    expect(page.locator(line_with("error"))).to_contain_text("throw 1;")


def test_every_example_runs_at_a_click_and_back_returns_to_what_was_typed(page: Page, site: str) -> None:
    page.goto(site)
    # The collectors read files of their nodes, which a browser does not have.
    names = {path.stem for path in REPOSITORY.glob("examples/*.rhai")} - {"collectors"}
    write(page, "agent.rhai", "// mine")
    page.get_by_role("link", name="cheap").click()
    expect(headline(page)).to_contain_text("meet at")
    page.go_back()
    expect(page.locator(".sheet:visible .CodeMirror-line").first).to_have_text("// mine")
    for name in sorted(names):
        page.get_by_role("link", name=name, exact=True).click()
        head = (REPOSITORY / f"examples/{name}.rhai").read_text().splitlines()[0]
        expect(page.locator(".sheet:visible .CodeMirror-line").first).to_contain_text(head)
        expect(headline(page)).to_contain_text(
            re.compile("not reached" if name == "patrol" else "^(?!.*(not|fail))")
        )
        expect(page.locator("#error")).to_be_hidden()
    page.get_by_role("link", name="patrol").click()
    expect(field(page, "powers")).to_have_value("outages")
    button(page, "Check").click()
    expect(page.locator("#check-verdict")).to_contain_text("The check holds")


def test_back_returns_to_what_was_being_saved_at_the_click_on_an_example(page: Page, site: str) -> None:
    page.goto(site)
    page.get_by_role("link", name="cheap").evaluate("""(link) => {
      const Real = CompressionStream;
      window.CompressionStream = function (format) {
        window.CompressionStream = Real;
        link.click();
        return new Real(format);
      };
    }""")
    write(page, "agent.rhai", "// mine")
    expect(headline(page)).to_contain_text("meet at")
    page.go_back()
    expect(page.locator(".sheet:visible .CodeMirror-line").first).to_have_text("// mine")


def test_agents_stay_where_they_are_if_their_new_graph_is_not_drawn(page: Page, site: str) -> None:
    page.goto(link_to(site, "place", **CHASE))
    expect_positions(page, {"1": "0", "2": "3"})
    page.evaluate("() => { Worker.prototype.postMessage = () => {}; }")
    field(page, "agents").fill("1@0 2@9")
    field(page, "graph").fill("ring:12")
    button(page, "Stop").click()
    expect(page.locator("#stopped")).to_be_visible()
    expect(field(page, "agents")).to_have_value("1@0 2@9")


def test_agents_are_placed_on_a_chosen_and_on_a_pasted_graph(page: Page, site: str) -> None:
    page.goto(site)
    page.get_by_label("Choose a graph").select_option("grid:3x4")
    for node in ("11", "5"):
        page.mouse.click(*middle_of(page, node))
    expect(field(page, "agents")).to_have_value("1@11 2@5+9")

    write(page, "graph.txt", "graph {\n a -- \n}")
    expect(page.locator(".problem.error[data-line='3']")).to_contain_text("expected a node")
    write(page, "graph.txt", 'graph { Gate -- "Main Hall" -- "It\'s" -- Lab -- Gate }')
    expect_positions(page, {"1": "Gate", "2": "It's"})
    expect(page.locator(".problem")).to_have_count(0)
    button(page, "Add an agent").click()
    page.mouse.click(*middle_of(page, "Main Hall"))
    field(page, "algorithm").select_option("cheap")
    button(page, "Run").click()
    expect(headline(page)).to_contain_text("Agents 1, 2 and 3 gather")

    button(page, "rdv run").click()
    assert shlex.split(page.locator("#run-command").input_value()) == [
        *["rdv", "run", "graph.txt", "1@Gate", "2@It's+9", "3@Main Hall"],
        *["--algorithm", "cheap", "--max-rounds", "100"],
    ]
    with page.expect_download() as download:
        page.get_by_role("link", name="Save graph.txt").click()
    assert download.value.path().read_text().startswith('graph { Gate -- "Main Hall"')


def test_a_link_is_blocked_by_hand_and_the_shared_link_shows_it(
    browser: Browser, page: Page, site: str
) -> None:
    page.goto(link_to(site, "play", **CHASE))
    expect_positions(page, {"1": "1", "2": "4"})
    button(page, "Next round").click()
    expect_positions(page, {"1": "2", "2": "5"})
    for flags in ("@2", "@2-3", "@2-4"):
        page.mouse.click(*middle_of(page, "1", "2"))
        expect(page.locator("#schedule")).to_have_text(f"--block 1:0{flags}")
        expect(page.locator("[data-bounced='1']")).to_be_visible()
        if flags != "@2-4":
            button(page, "Next round").click()
    expect(headline(page)).to_have_text("Agents 1 and 2 meet at node 1 in round 4")

    button(page, "Share").click()
    field(page, "note").fill("Make them meet sooner.")
    before = page.locator("#link").input_value()
    field(page, "note").fill("Make them meet in round 3.")
    expect(page.locator("#link")).not_to_have_value(before)
    button(page, "Close").click()
    with browser.new_page() as other:
        other.goto(shared_link(page))
        expect(headline(other)).to_have_text("Agents 1 and 2 meet at node 1 in round 4")
        expect(other.locator("#note")).to_have_text("Make them meet in round 3.")
        expect(other.locator("#round")).to_have_value("4")
        expect(field(other, "schedule")).to_have_value("--block 1:0@2-4")
        button(other, "Back").click()
        other.mouse.click(*middle_of(other, "1", "2"))
        expect(other.locator("#schedule")).to_have_text("--block 1:0@2,4")


def test_agents_are_held_and_crashed_and_a_refused_move_is_taken_back(page: Page, site: str) -> None:
    # The link 1–2 is named by its other end.
    page.goto(link_to(site, "play", **CHASE, goal="explore", schedule="--block 2:1@2-4 --repeat 3-4"))
    schedule = page.locator("#schedule")
    page.locator(".actor[data-agent='2'] .flag").click()
    expect(schedule).to_contain_text("--hold 2@1")
    expect_positions(page, {"1": "1", "2": "3"})
    button(page, "Black hole at 3").click()
    expect(page.locator("#error")).to_contain_text("black hole")
    expect(field(page, "schedule")).not_to_have_value(re.compile("black"))

    button(page, "Next round").click()
    button(page, "Crash").click()
    expect(page.locator(".actor.lost[data-agent='2']")).to_be_visible()
    page.get_by_label("from this round on").check()
    page.mouse.click(*middle_of(page, "1", "2"))
    expect(schedule).to_have_text("--repeat 3-4 --hold 2@1 --crash 2@2")


def test_a_case_on_one_of_many_graphs_is_run_and_check_keeps_trying_all(page: Page, site: str) -> None:
    page.goto(link_to(site, "check", agent=FORWARD, graph="all:4", goal="explore", checkFlags="--agents 1"))
    expect(page.locator("#check-verdict")).to_contain_text("The check fails")
    failure, report = headline(page).inner_text(), page.locator(".check pre").text_content()
    button(page, "Use this case").click()
    expect(page.locator("#check-verdict")).to_be_hidden()
    expect(headline(page)).to_have_text(failure)
    button(page, "Check").click()
    expect(page.locator(".check pre")).to_have_text(report or "")


def test_a_case_keeps_an_algorithm_that_was_typed_as_a_flag(page: Page, site: str) -> None:
    page.goto(link_to(site, "check", **CHASE, flags="--algorithm cheap", checkFlags="--labels 2"))
    button(page, "Use this case").click()
    expect(page.locator("#check-verdict")).to_be_hidden()
    expect(page.locator(".stage .heading")).to_contain_text("cheap")


def test_text_from_a_link_stays_text(page: Page, site: str, markup: str) -> None:
    script = f'// {markup}\nfn step(view) {{ print("{markup}"); throw "{markup}"; }}'
    graph = f"source,target\n{markup},b\nb,c\n"
    agents = f"'1@{markup}' 2@c"
    for view in ("place", "run", "check", "play"):
        link = link_to(
            site,
            view,
            note=markup,
            agent=script,
            pasted=graph,
            graph="graph.txt",
            agents=agents,
            flags="--labels 2",
        )
        page.goto(link)
        expect(page.locator(".actions [aria-pressed=true]")).to_contain_text(view, ignore_case=True)
        expect(page.locator(".node title").first).to_contain_text(markup)
        expect(page.locator("#note")).to_have_text(markup)
        expect(page.locator("img")).to_have_count(0)
    expect(page.locator(".problem.error")).to_contain_text(markup)

    page.goto(link_to(site, "place", **CHASE, flags="--trace notes.txt"))
    expect(field(page, "flags")).to_have_value("--trace notes.txt")
    expect_positions(page, {"1": "0", "2": "3"})
    button(page, "rdv run").click()
    expect(page.locator("#error")).to_contain_text("--trace")
    expect(page.locator("dialog")).to_have_count(0)


def test_a_bad_link_is_refused_with_its_cause(page: Page, site: str) -> None:
    many = {name: " ".join(f"--{name}{at}" for at in range(70_000)) for name in ("flags", "checkFlags")}
    for link, cause in [
        (link_to(site, "run", **CHASE).split("&")[0][:-9], "cut off"),
        (link_to(site, "run", **CHASE, colour="red"), "newer playground"),
        (link_to(site, "run", note=" " * 5_000_000), "damaged"),
        (f"{site}#example=../index", "no example"),
        (link_to(site, "run", **CHASE | {"agents": "1@0 2@77"}), "77"),
        (link_to(site, "run", **CHASE, **many), "--flags0"),
    ]:
        page.goto(link)
        expect(page.locator("#error")).to_contain_text(cause)


def test_what_is_endless_leaves_the_page_alive_and_can_be_stopped(page: Page, site: str) -> None:
    page.goto(link_to(site, "run", **CHASE | {"agent": "fn step(view) { loop {} }"}))
    expect(page.locator(".problem.error")).to_contain_text("does a loop never end?")

    write(page, "agent.rhai", FORWARD)
    field(page, "rounds").fill("")
    button(page, "Run").click()
    expect(page.locator("#progress")).to_contain_text("Round")
    page.keyboard.press("Escape")
    expect(page.locator("#stopped")).to_be_visible()

    write(page, "agent.rhai", PATIENT)
    field(page, "checkFlags").fill("--labels 9 --sample 10000000")
    button(page, "Check").click()
    expect(page.locator("#progress")).to_contain_text("%")
    button(page, "Stop").click()
    expect(page.locator("#stopped")).to_contain_text("--sample")
    button(page, "Run").click()
    expect(headline(page)).to_contain_text("meet at")


def test_the_command_of_a_long_run_is_given_without_playing_it(page: Page, site: str) -> None:
    limit = "--max-rounds 1000000000000"
    page.goto(link_to(site, "place", **CHASE, flags=limit))
    expect_positions(page, {"1": "0", "2": "3"})
    button(page, "rdv run").click()
    expect(page.locator("#run-command")).to_have_value(re.compile(limit))


def test_the_keyboard_is_enough(page: Page, site: str) -> None:
    def press(name: str) -> None:
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == name:
                return page.keyboard.press("Enter")
        raise AssertionError(f"Tab does not reach {name}")

    page.goto(link_to(site, "run", **CHASE))
    expect(headline(page)).to_be_visible()
    # The replay has shortcuts for all of these.
    page.locator(".sheet:visible .CodeMirror").click()
    page.keyboard.type(" // a d 0 + -")
    expect(page.locator(".sheet:visible .CodeMirror-line")).to_have_text(f"{FORWARD} // a d 0 + -")
    press("Play the adversary")
    expect_positions(page, {"1": "1", "2": "4"})
    press("Next round")
    press("Block 1–2")
    expect(page.locator("#schedule")).to_have_text("--block 1:0@2")
    expect(button(page, "Block 1–2")).to_be_focused()
    page.keyboard.press("Space")
    expect(page.locator("#schedule")).to_have_text("The schedule is empty.")


def test_help_lists_the_actions_and_the_flags(page: Page, site: str) -> None:
    page.goto(site)
    button(page, "Help").click()
    expect(page.locator("dialog")).to_contain_text("leave(port)")
    # The second is opened before the first can have its answer.
    page.locator("dialog summary").evaluate_all("(all) => all.forEach((it) => it.click())")
    expect(page.locator("details[open]")).to_contain_text("--claim-time")
    page.get_by_text("The flags of Run").click()
    expect(page.locator("details[open]")).to_contain_text("--carry")


def test_it_fits_a_phone_and_takes_taps(browser: Browser, site: str) -> None:
    with browser.new_page(viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True) as phone:
        phone.goto(link_to(site, "place", **CHASE, checkFlags="--labels 2"))
        phone.touchscreen.tap(*middle_of(phone, "1"))
        expect(field(phone, "agents")).to_have_value("1@1 2@3")
        for view, shown in [("Run", ".replay"), ("Check", "#check-verdict"), ("Play the adversary", ".game")]:
            phone.evaluate("scrollTo(0, 0)")
            button(phone, view).tap()
            expect(phone.locator(shown)).to_be_in_viewport()
            assert phone.evaluate("document.documentElement.scrollWidth") == 360
        phone.touchscreen.tap(*middle_of(phone, "1", "2"))
        expect(phone.locator("#schedule")).to_have_text("--block 1:0@1")
