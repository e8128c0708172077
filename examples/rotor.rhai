// The rotor-router of Priezzhev, Dhar, Dhar and Krishnamurthy (1996): a node sends its visitors
// through its ports in turn.
//
//     rdv simulate grid:4x4 1@0 --goal explore --boards --algorithm examples/rotor.rhai
//
// On m links and diameter D, every node is visited within 2mD rounds (Yanovski, Wagner and
// Bruckstein, 2003). The walk never ends by itself; the goal `explore` ends the run.
fn step(view) {
    let visitors = view.board.visitors ?? 0;
    write("visitors", visitors + 1);
    leave(visitors % view.degree)
}
