from rdv import halt, leave, listen, wait, write


def step(view, memory):
    seen = [view.round, view.degree, 99 if view.entry is None else view.entry]
    for other in view.others:
        leaving = 98 if other.leaving is None else other.leaving
        seen += [other.label, other.memory.get("h", 0), leaving, int(other.halted)]
    state = memory.get("h", view.label)
    for number in [*seen, view.board.get("mark", 0)]:
        state = (31 * state + number + 7) % 1_000_003
    memory["h"] = state
    if state % 11 == 1:
        write("mark", None)
    elif state % 3 == 0:
        write("mark", state % 1000)
    if view.round > 40:
        return listen() if state % 2 else halt()
    amount, kind = divmod(state, 10)
    if kind > 2:
        return leave(amount % view.degree)
    return listen(amount % 9 + 1) if kind else wait(amount % 3 + 1)
