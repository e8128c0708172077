// Dispersion from one node, by a depth-first search that leaves one agent on each new node.
// The problem and the method are from Augustine and Moses, "Dispersion of Mobile Robots" (2018).
//
//     rdv simulate grid:2x3 1@0 2@0 3@0 4@0 5@0 6@0 --goal disperse --algorithm examples/disperse.rhai
//
// Up to n agents that wake together have a node each within 4m - 2n + 2 rounds: they cross a link
// of the search tree twice, and any other four times. The smallest label acts first, so it steers.
fn step(view) {
    let others = view.others;
    if others.is_empty { return halt(); }

    // The largest label settles, so one that has settled here is larger than all who still travel.
    if others[-1].label < view.label {
        this.way_back = view.entry;
        return halt();
    }
    let first = others[0];
    if first.label > view.label {
        this.steer(view, others[-1])
    } else if first.halted {
        halt()
    } else {
        leave(first.leaving)
    }
}

fn steer(view, keeper) {
    let way_back = view.entry;
    if keeper.halted {
        if this.seeking {
            this.seeking = false;
            return leave(view.entry);
        }
        way_back = keeper.memory.way_back;
        // The search is over, and there were more agents than nodes.
        if way_back == () && view.entry == view.degree - 1 { return halt(); }
    }
    let port = if view.entry == () { 0 } else { (view.entry + 1) % view.degree };
    this.seeking = port != way_back;
    leave(port)
}
