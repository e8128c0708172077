"""What the package raises and warns of."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rdv._result import Result


class Error(Exception):
    """rdv refused a request, or could not carry it out. The text is rdv's message."""

    __module__ = "rdv"


class RunFailed(Error):
    """An agent's step failed, or the judge did. `result` is the run up to there."""

    __module__ = "rdv"
    result: Result


class TimedOut(Error, TimeoutError):
    """A wait has reached its `timeout`. The run goes on, and `result` is how it stood."""

    __module__ = "rdv"
    result: Result


class RdvWarning(UserWarning):
    """A warning of rdv's, such as that a graph is not connected."""

    __module__ = "rdv"
