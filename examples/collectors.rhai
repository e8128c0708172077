// Two collectors read the file `sensor` on each node that they visit, meet, and exchange what they
// have. Both end with every reading that either made.
//
//     rdv run examples/campus.dot 1@Gate 2@Workshop --algorithm examples/collectors.rhai \
//         --goal gather --readings examples/readings
//
// Exchanging collected data is a motive for rendezvous in Miller and Pelc's "Time Versus Cost
// Tradeoffs for Deterministic Rendezvous in Networks". The schedule is their Cheap.
fn step(view) {
    this.readings = this.readings ?? [];
    // One who has halted would never hear of a further reading.
    if !view.others.some(|other| other.halted) { this.keep(read("sensor")); }
    for other in view.others {
        for text in other.memory.readings ?? [] { this.keep(text); }
    }
    if !view.others.is_empty() { return halt(); }

    // Explore, wait for the label's turn, and explore again, with a look at every node.
    let e = view.exploration_rounds;
    let turn = e + 2 * view.label * e;
    let elapsed = view.round - 1;
    if elapsed >= turn + e { return listen(); }
    if elapsed in e..turn { listen(turn - elapsed) } else { explore(1) }
}

fn keep(text) {
    if text == () { return; }
    text.trim();
    if text !in this.readings { this.readings.push(text); }
}
