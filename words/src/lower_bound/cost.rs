//! The lower bound on cost, told step by step.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use rdv_analysis::lower_bound::{CostBound, Progress};
use serde::Serialize;

use super::vectors::{abridged, sign, write_rows, write_trimming};
use crate::{Request, cells, phrase::count, request::agent_words};

/// The entries of a vector that fit on a line.
const MOST_ENTRIES: usize = 80;

/// Not a `serde_json::Value`, which would take dozens of bytes for each entry.
#[derive(Serialize)]
struct Json<'a> {
    progress: BTreeMap<u64, &'a [i8]>,
    bound: u64,
    value: u64,
    agents: Vec<String>,
    aggregate: BTreeMap<u64, &'a [i8]>,
    equal_progress: Option<[u64; 2]>,
    repaired: bool,
    sector: u64,
    forced_pairs: Option<u64>,
}

/// For programs.
pub fn write_json(out: &mut impl Write, proof: &CostBound) -> io::Result<()> {
    let by_label = |vector: fn(&Progress) -> &[i8]| {
        let entries = proof.progress.iter().map(|it| (it.label.0, vector(it)));
        entries.collect()
    };
    let json = Json {
        progress: by_label(|it| &it.vector),
        bound: proof.bound,
        value: proof.witness.value,
        agents: agent_words(&proof.witness.plan),
        aggregate: by_label(|it| &it.aggregate),
        equal_progress: proof.equal_progress().map(|pair| pair.map(|label| label.0)),
        repaired: proof.repaired,
        sector: proof.sector,
        forced_pairs: proof.forced_pairs(),
    };
    serde_json::to_writer(&mut *out, &json)?;
    writeln!(out)
}

/// For people.
pub fn write(out: &mut impl Write, request: &Request, proof: &CostBound) -> io::Result<()> {
    writeln!(out, "A fast algorithm must be expensive.")?;
    write_trimming(out, &proof.report, &proof.behaviours)?;
    let nodes = count(proof.sector, "node");
    let sectors = match proof.repaired {
        true => format!(
            "This is the repaired proof, with s = ⌊N/10⌋. Unroll the ring into a line.\n   Cut it into sectors of {nodes}"
        ),
        false => format!("Cut the ring into 6 sectors of {nodes}"),
    };
    writeln!(
        out,
        "\n2. Coarsen. {sectors}, and time into blocks of {}. An agent from\n   \
         node 0 ends each block one sector ahead (+), one behind (-) or in the same (.): its aggregate vector.",
        count(proof.sector, "round"),
    )?;
    let row = |it: &Progress| cells![it.label, it.aggregate.len(), signs(&it.aggregate)];
    write_rows(out, &["label", "blocks", "aggregate"], &proof.progress, row)?;
    writeln!(
        out,
        "\n3. Keep the progress. Drop the steps to and fro between neighbouring sectors, and keep only the pairs of\n   \
         entries that take an agent two sectors on: its progress vector."
    )?;
    let row = |it: &Progress| cells![it.label, it.pairs(), signs(&it.vector)];
    write_rows(out, &["label", "pairs", "progress"], &proof.progress, row)?;
    write_conclusion(out, request, proof)
}

fn write_conclusion(out: &mut impl Write, request: &Request, proof: &CostBound) -> io::Result<()> {
    let (heaviest, progress, witness) = (proof.heaviest, &proof.progress, &proof.witness);
    let blocks = progress.iter().map(|it| it.vector.len()).max().unwrap_or(0);
    let pairs = progress[heaviest.0 as usize - 1].pairs();
    let comparison = match (proof.equal_progress(), proof.forced_pairs()) {
        (None, Some(forced)) => format!(
            "All {} vectors differ, as they must: equal ones keep two agents within less than 5s of\n   \
             their first distance, so from opposite nodes they would not meet. They have at most {}, and\n   \
             so in any algorithm this fast some label has at least {}.",
            progress.len(),
            count(blocks, "block"),
            count(forced, "pair"),
        ),
        (None, None) => format!(
            "Here all {} vectors differ. They have at most {}; the shorter they are, the more\n   \
             pairs it takes to tell them apart.",
            progress.len(),
            count(blocks, "block"),
        ),
        (Some([first, second]), _) => format!(
            "Labels {first} and {second} have equal progress vectors, and yet they always meet. The paper's\n   \
             proof rules that out, but it has a gap: within a block an agent can enter a further sector and\n   \
             come back (erratum 4 in docs/research.md). The bound below does not rest on that step.\n   \
             On a ring of 10 nodes or more, --repaired closes the gap."
        ),
    };
    writeln!(
        out,
        "\n4. Count. {comparison}\n   Label {heaviest} has the most pairs: k = {pairs}."
    )?;
    let rounds = proof.report.plan.nodes().len() - 1;
    let (each, sum) = match proof.repaired {
        true => ("s + 1", format!("{pairs} × {}", proof.sector + 1)),
        false => ("E/6", format!("⌈{pairs} × {rounds} / 6⌉")),
    };
    writeln!(
        out,
        "\n5. Add up. Each pair takes the agent across a whole sector, which costs at least {each} moves.\n\n     \
         The bound is {sum} = {}.",
        count(proof.bound, "move"),
    )?;
    writeln!(
        out,
        "\n6. An execution that reaches it keeps label {heaviest} going up to its round m, and costs {}:\n\n     {}",
        count(witness.value, "move"),
        request.replay(&witness.plan),
    )
}

fn signs(vector: &[i8]) -> String {
    String::from_iter(abridged(vector, MOST_ENTRIES, |&entry| sign(entry), '…'))
}
