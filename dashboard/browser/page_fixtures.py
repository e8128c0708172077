"""The fixtures of the tests here, and of the playground's."""

from collections.abc import Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, ConsoleMessage, Page, expect

from harness import PATIENCE_SECONDS, Rdv, chromium

expect.set_options(timeout=PATIENCE_SECONDS * 1000)


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    with chromium() as launched:
        yield launched


@pytest.fixture
def rdv(tmp_path: Path) -> Rdv:
    return Rdv(tmp_path)


@pytest.fixture
def complaints() -> list[str]:
    """The page's console errors, exceptions and dialogs. A test removes those that it expects."""
    return []


@pytest.fixture
def page(browser: Browser, complaints: list[str]) -> Iterator[Page]:
    def listen(line: ConsoleMessage) -> None:
        # Chromium drops its connections when any interface changes, as when a container starts.
        if line.type == "error" and "ERR_NETWORK_CHANGED" not in line.text:
            complaints.append(line.text)

    opened = browser.new_page(viewport={"width": 1366, "height": 768}, ignore_https_errors=True)
    opened.on("console", listen)
    opened.on("pageerror", lambda error: complaints.append(str(error)))
    opened.on("dialog", lambda dialog: complaints.append(f"dialog: {dialog.message}"))
    yield opened
    opened.close()
    assert complaints == []


@pytest.fixture
def markup() -> str:
    return "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def marked_up(rdv: Rdv, markup: str) -> str:
    """A triangle whose first node has markup for a name."""
    (rdv.folder / "names.csv").write_text(f"source,target\n{markup},b\nb,<!--c\n<!--c,{markup}\n")
    return "names.csv"
