// Gathering with detection, after the algorithm by exploration sequences in Molla, Mondal and Moses,
// "Fast Deterministic Gathering with Detection on Arbitrary Graphs" (2023).
//
//     rdv simulate grid:3x3 1@0 2@8 5@4 7@2 --goal gather --algorithm examples/gather.rhai
//
// Agents that wake together all halt on one node, in the same round, without knowing how many they
// are. Each spends 2E rounds on each bit of its rank, exploring in the half that the bit names, and
// follows any higher rank that it meets. One that then waits 2E rounds in vain is the highest.
fn step(view) {
    // Only an agent that acts earlier can be followed, so the smallest label has the highest rank.
    if !view.others.is_empty && view.others[0].label < view.label {
        return follow(view.others[0]);
    }
    let bits = (view.labels - view.label + 1).to_binary();
    let e = view.exploration_rounds;
    let elapsed = view.round - 1;
    let phase = elapsed / (2 * e);
    let turn = if elapsed % (2 * e) < e { '1' } else { '0' };

    if phase > bits.len {
        halt()
    } else if phase < bits.len && bits[-1 - phase] == turn {
        explore(1)
    } else {
        listen(e - elapsed % e)
    }
}

fn follow(leader) {
    if leader.halted {
        halt()
    } else if leader.leaving == () {
        wait(1)
    } else {
        leave(leader.leaving)
    }
}
