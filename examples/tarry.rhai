// Tarry's traversal, from "Le problème des labyrinthes" (1895). The agent remembers nothing.
//
//     rdv simulate grid:3x3 1@4 --goal halt --boards --algorithm examples/tarry.rhai
//
// Never leave by a port twice, and keep the port by which you first came for the last. A lone agent
// then crosses each of the m links once each way, and is back at its start after exactly 2m moves.
fn step(view) {
    let came_by = view.board.came_by ?? view.entry ?? 0;
    let used = view.board.used ?? 0;
    if used == view.degree { return halt(); }

    write("came_by", came_by);
    write("used", used + 1);
    leave((came_by + 1 + used) % view.degree)
}
