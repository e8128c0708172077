"""What a user does on the playground's page."""

import base64
import json
import zlib

from playwright.sync_api import Locator, Page, expect

FORWARD = "fn step(view) { leave(0) }"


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
    page.locator(".map").scroll_into_view_if_needed()
    boxes = []
    for name in nodes:
        circle = page.locator(f".node[data-node='{name}'] > circle")
        expect(circle).to_be_visible()
        box = circle.bounding_box()
        assert box
        boxes.append(box)
    return (
        sum(box["x"] + box["width"] / 2 for box in boxes) / len(boxes),
        sum(box["y"] + box["height"] / 2 for box in boxes) / len(boxes),
    )


def shared_link(page: Page) -> str:
    button(page, "Share").click()
    link = page.locator("#link").input_value()
    button(page, "Close").click()
    return link
