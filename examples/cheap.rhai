// Cheap, for any delay: the same moves as `--algorithm cheap`.
//
//     rdv simulate ring:8 5@0 12@5+4 --algorithm examples/cheap.rhai
//
// The smaller label explores again while the larger one still waits.
fn step(view) {
    if view.round == 1 {
        this.plan = [explore(), wait(2 * view.label * view.exploration_rounds), explore()];
    }
    this.plan.shift() ?? halt()
}
