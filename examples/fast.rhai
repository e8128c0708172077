// Fast, for any delay: the same moves as `--algorithm fast`.
//
//     rdv simulate ring:8 5@0 12@5+4 --algorithm examples/fast.rhai
//
// The agents meet at the first bit in which their labels differ: one explores, the other waits.
fn step(view) {
    if view.round == 1 {
        this.blocks = schedule(view.label);
        this.next = 0;
    }
    if this.next == this.blocks.len() {
        // The built-in one starts over here with `--parachute`: `this.next = 0;`
        return halt();
    }
    let block = this.blocks[this.next];
    this.next += 1;
    if block == '1' { explore() } else { wait(view.exploration_rounds) }
}

// Every bit twice and then 01, so that no label's code begins another's. All of that twice again,
// so that a whole exploration fits into a wait at any delay, after a 1 that finds a late sleeper.
fn schedule(label) {
    "1" + twice(twice(label.to_binary()) + "01")
}

fn twice(bits) {
    let doubled = "";
    for bit in bits {
        doubled += `${bit}${bit}`;
    }
    doubled
}
