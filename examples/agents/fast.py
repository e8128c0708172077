"""Fast, for any delay: the same moves as `--algorithm fast`.

    rdv simulate ring:8 5@0 12@5+4 --algorithm examples/agents/fast.py

The agents meet at the first bit in which their labels differ: one explores, the other waits.
"""

from typing import Any

from rdv.agent import Action, View, explore, halt, wait


def twice(bits: str) -> str:
    return "".join(2 * bit for bit in bits)


def step(view: View, memory: dict[str, Any]) -> Action:
    blocks = "1" + twice(twice(f"{view.label:b}") + "01")
    block = (view.round - 1) // view.exploration_rounds
    if block == len(blocks):
        return halt()
    return explore() if blocks[block] == "1" else wait(view.exploration_rounds)
