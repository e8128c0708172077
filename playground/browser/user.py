"""What a user does on the playground's page."""

import base64
import json
import zlib

from playwright.sync_api import Locator, Page, expect

FORWARD = "fn step(view) { leave(0) }"

# In one go, since each drawing of the map replaces its nodes.
MIDDLE_IN_NEXT_FRAME = """async (names) => {
  document.querySelector(".map").scrollIntoViewIfNeeded();
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  const boxes = names.map((name) => document.querySelector(`.node[data-node="${name}"] > circle`))
    .map((circle) => circle.getBoundingClientRect());
  const mean = (of) => boxes.reduce((sum, box) => sum + of(box), 0) / boxes.length;
  return [mean((box) => box.x + box.width / 2), mean((box) => box.y + box.height / 2)];
}"""


def link_to(site: str, view: str, **experiment: str) -> str:
    """Written without the page's code, so that a change that would break cited links fails a test."""
    packed = base64.urlsafe_b64encode(zlib.compress(json.dumps(experiment).encode())).decode().rstrip("=")
    return f"{site}#e={packed}&view={view}"


def button(page: Page, name: str) -> Locator:
    return page.get_by_role("button", name=name, exact=True)


def field(page: Page, name: str) -> Locator:
    return page.locator(f"[name={name}]")


def headline(page: Page) -> Locator:
    return page.locator(".stage h1")


def write(page: Page, file: str, text: str) -> None:
    page.get_by_title(f"Edit {file}").click()
    page.locator(".sheet:visible .CodeMirror").click()
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(text)


def middle_of(page: Page, *nodes: str) -> tuple[float, float]:
    """Where on the screen a node is, or the link between two."""
    for name in nodes:
        expect(page.locator(f".node[data-node='{name}'] > circle")).to_be_visible()
    x, y = page.evaluate(MIDDLE_IN_NEXT_FRAME, list(nodes))
    return x, y


def shared_link(page: Page) -> str:
    button(page, "Share").click()
    link = page.locator("#link").input_value()
    button(page, "Close").click()
    return link
