"""The page that replays a result, in a file or in a notebook."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from rdv._errors import Error
from rdv._record import Record
from rdv._request import Request
from rdv._topology import Network

_FRAME_STYLE = "width: 100%; height: 640px; border: 1px solid #8884; resize: vertical"


class Replayable(Record):
    def __init__(
        self,
        json: dict[str, Any],
        network: Network,
        request: Request | None = None,
        page: str | Callable[[], str | None] | None = None,
    ) -> None:
        """The replay is `page`, or what that returns. Failing both, `request` is sent again."""
        super().__init__(json, network)
        self._request = request
        self._page = page

    def html(self) -> str:
        """The replay, as one page that needs no network."""
        page = self._page() if callable(self._page) else self._page
        self._page = page or self._play_again()
        return self._page

    def save_html(self, path: str | os.PathLike[str]) -> None:
        """Writes the replay to a file."""
        Path(path).write_text(self.html(), encoding="utf-8")

    def _play_again(self) -> str:
        advice = "pass html=FILE to have the replay written at once"
        if self._request is None:
            raise Error(f"there is nothing left to make this replay from; {advice}")
        # With another script the run may even be endless.
        if changed := self._request.changed_files():
            raise Error(f"{changed[0]} has changed since; {advice}")
        # The runs of a sweep share one request, which has no agents.
        request = replace(self._request, after_topology=self.json.get("starts", ()))
        reply, page = request.without_outputs().send("--html", quiet=True)
        if page is None:
            raise Error(f"cannot make the replay: {reply.error}")
        if not self._is_repeated_by(json.loads(reply.text)):
            raise Error(f"the same request now has another result; {advice}")
        return page

    def _is_repeated_by(self, again: dict[str, Any]) -> bool:
        # The commands in the JSON are left out: they may name a temporary file or an output flag.
        fields = ("outcome", "round", "cost", "agents", "boards", "counterexample", "executions")
        return all(self.json.get(name) == again.get(name) for name in fields) and all(
            self.json[name]["value"] == again[name]["value"]
            for name in ("worst_time", "worst_cost")
            if name in again
        )

    def _repr_html_(self) -> str:
        summary = f"<pre>{html.escape(repr(self))}</pre>"
        try:
            page = html.escape(self.html())
        except Error as error:
            return f"{summary}<p>No replay: {html.escape(str(error))}</p>"
        # The frame keeps the page's keys and style apart from the notebook's.
        frame = f'title="replay" sandbox="allow-scripts" style="{_FRAME_STYLE}" srcdoc="{page}"'
        return f"{summary}<iframe {frame}></iframe>"

    def __getstate__(self) -> dict[str, Any]:
        """A cluster cannot go to another process with its result."""
        return {**self.__dict__, "_page": None if callable(self._page) else self._page}
