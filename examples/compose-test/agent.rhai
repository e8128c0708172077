// The agent under test. It explores, waits for a time that grows with its label, and explores again.
fn step(view) {
    this.stage = (this.stage ?? 0) + 1;
    switch this.stage {
        1 | 3 => explore(),
        2 => wait(2 * view.label * view.exploration_rounds),
        _ => halt(),
    }
}
