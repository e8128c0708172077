"""Cheap, for any delay: the same moves as `--algorithm cheap`.

    rdv simulate ring:8 5@0 12@5+4 --algorithm examples/agents/cheap.py

The smaller label explores again while the larger one still waits.
"""

from typing import Any

from rdv.agent import Action, View, explore, halt, wait


def step(view: View, memory: dict[str, Any]) -> Action:
    if view.round == 1:
        memory["plan"] = [explore(), wait(2 * view.label * view.exploration_rounds), explore()]
    plan: list[Action] = memory["plan"]
    return plan.pop(0) if plan else halt()
