"""An agent that explores the network, and keeps the last temperature that it read on each node."""

from typing import Any

from rdv.agent import Action, View, explore, halt, read


def step(view: View, memory: dict[str, Any]) -> Action:
    if reading := read("temperature"):
        node, degrees = reading.split()
        memory[node] = float(degrees)
    return explore(1) if view.round <= view.exploration_rounds else halt()
