//! Runs whose results come from a separate model.

use std::{fs, path::Path};

use rdv_analysis::{reference, simulate};
use rdv_plan::End;
use serde_json::{Value, json};

use crate::cases::plan;

#[test]
#[ignore = "reads ../shared"]
fn every_vector_gives_its_values() {
    let vectors = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/vectors");
    for name in ["cheap-fast", "relabel-lean", "parachute", "gathering"] {
        let text = fs::read_to_string(vectors.join(format!("{name}.jsonl"))).unwrap();
        assert!(text.lines().count() > 0);
        for line in text.lines() {
            let expected: Value = serde_json::from_str(line).unwrap();
            let args: Vec<String> = serde_json::from_value(expected["args"].clone()).unwrap();
            let plan = plan(&args.join(" "));
            let outcome = simulate(&plan);
            assert_eq!(outcome, reference::run(&plan).0, "{line}");
            let End::Met { node } = outcome.end else {
                panic!("not met: {line}");
            };
            let actual = json!({
                "args": args, "outcome": "met", "round": outcome.round.0, "time": outcome.time,
                "cost": outcome.cost, "node": plan.graph().name(node), "moves": outcome.moves,
            });
            assert_eq!(actual, expected);
        }
    }
}
