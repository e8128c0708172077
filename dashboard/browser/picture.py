"""Makes the pictures in docs/images, from runs on real daemons."""

import os
import signal
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from harness import COUNTER, REPOSITORY, Rdv, chromium

IMAGES = REPOSITORY / "docs/images"

with tempfile.TemporaryDirectory() as folder, chromium() as browser:
    rdv = Rdv(Path(folder))
    page = browser.new_page(viewport={"width": 1280, "height": 760}, device_scale_factor=1.5)
    page.goto(rdv.page("run", "ring:8", "5@0", "12@5+4") + "#round=40")
    page.screenshot(path=IMAGES / "replay.png")

    (rdv.folder / "counter.rhai").write_text(COUNTER)
    command = "run grid:3x4 1@0 2@6 --algorithm counter.rhai --goal explore --boards"
    page.goto("about:blank")
    page.goto(rdv.page(*command.split()) + "#round=5")
    page.screenshot(path=IMAGES / "script.png")

    with rdv.cluster("grid:3x4") as address:
        rdv("launch", "5@0", "12@7+4")
        rdv("launch", "3@2", "4@9", "9@11+2", "--algorithm", "cheap")
        os.kill(rdv.json("status")["nodes"][6]["pid"], signal.SIGKILL)
        rdv("launch", "2@0", "7@11", "--detach", "--round-time", "50ms")
        page.goto(address)
        expect(page.locator(".runs .cause")).to_be_visible()
        page.screenshot(path=IMAGES / "dashboard.png")
