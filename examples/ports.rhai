// Cheap by ports alone, for trees and rings. It never calls `explore()`.
//
//     rdv simulate tree:9 2@1 3@7+4 --algorithm examples/ports.rhai
//
// Leaving by the port after the one that you came in by is like keeping one hand on the wall of a
// maze. On a tree or a ring that visits every node in E moves. Elsewhere it may go in circles:
// on `hypercube:4`, the agents `1@0 2@5` never meet.
fn step(view) {
    let e = view.exploration_rounds;
    let second_walk = e + 2 * view.label * e;
    let elapsed = view.round - 1;

    if elapsed == e {
        wait(second_walk - elapsed)
    } else if elapsed < second_walk + e {
        leave(((view.entry ?? 0) + 1) % view.degree)
    } else {
        halt()
    }
}
