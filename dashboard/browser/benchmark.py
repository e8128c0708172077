"""Measures how soon a large page opens, and what watching costs a run."""

import socket
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import Browser

from harness import Rdv, chromium

REPEATS = 5
STALLED_BROWSERS = 20
STOP_AND_GO = "fn step(view) { if view.round % 2 == 0 { wait(1) } else { leave(0) } }"
PAGES = [
    "ring:8 1@0 2@4 --algorithm stop-and-go.rhai --max-rounds 100000",
    "ring:1000 1099511627774@0 1099511627775@500 --max-rounds 50000",
    "ring:100000 1@0 2@50000 --max-rounds 50000",
]
LONG_RUN = ["launch", "4611686018427387902@0", "4611686018427387903@16"]


def seconds_to_open(browser: Browser, address: str) -> float:
    """Until the first frame with the agents and the diagram has been painted."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    started = time.perf_counter()
    page.goto(address)
    page.wait_for_selector(".line", state="attached")
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    seconds = time.perf_counter() - started
    page.close()
    return seconds


def stall(address: str, path: str) -> socket.socket:
    """A browser that asks, and never reads."""
    url = urlsplit(address)
    connection = socket.create_connection((url.hostname, url.port))
    connection.sendall(f"GET {path}?{url.query} HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode())
    return connection


def measure_watching(rdv: Rdv, address: str) -> None:
    alone, watched = [], []
    for _ in range(REPEATS):
        alone.append(rdv.json(*LONG_RUN)["seconds"])
        with ExitStack() as connections:
            for path in ["/api/events", "/api/runs/1"] * STALLED_BROWSERS:
                connections.enter_context(stall(address, path))
            watched.append(rdv.json(*LONG_RUN)["seconds"])
    unseen, seen = statistics.median(alone), statistics.median(watched)
    print(f"a run takes {unseen:.2f} s, and {seen:.2f} s with {STALLED_BROWSERS} stalled browsers")
    print(f"ratio {seen / unseen:.2f}")


with tempfile.TemporaryDirectory() as folder:
    command_line = Rdv(Path(folder))
    (command_line.folder / "stop-and-go.rhai").write_text(STOP_AND_GO)
    with chromium() as launched:
        for arguments in PAGES:
            moves = command_line.json("simulate", *arguments.split())["cost"]
            file = command_line.page("simulate", *arguments.split())
            median = statistics.median(seconds_to_open(launched, file) for _ in range(REPEATS))
            print(f"{median:.2f} s to open {moves} moves: {arguments}")
    with command_line.cluster("ring:32") as dashboard:
        measure_watching(command_line, dashboard)
