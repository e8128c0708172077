//! Worst cases and progress vectors that come from a separate model.

use std::{collections::BTreeMap, fs, path::Path};

use rdv_analysis::lower_bound;
use serde_json::{Value, json};

use super::{request, worst};

fn vectors(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/vectors");
    fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
#[ignore = "reads ../shared"]
fn every_worst_case_is_found() {
    let table = vectors("worst-cases.tsv");
    assert!(table.lines().count() > 1);
    for row in table.lines().skip(1) {
        let cells: Vec<&str> = row.split('\t').collect();
        let model = if cells[3] == "dormant" {
            String::new()
        } else {
            format!("--{}", cells[3])
        };
        let report = request(&format!(
            "{} --labels {} --algorithm {} {model}",
            cells[0], cells[1], cells[2]
        ))
        .check();
        let number = |column: usize| cells[column].parse::<u64>().ok();
        assert!(report.holds(), "{row}");
        assert_eq!(Some(worst(&report)), number(4).zip(number(5)), "{row}");
        if !report.plan.parachute() {
            let bound = report.plan.bound();
            assert_eq!((bound.time, bound.cost), (number(6), number(7)), "{row}");
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_progress_vectors_are_found() {
    let expected: Value = serde_json::from_str(&vectors("progress.json")).unwrap();
    let args: Vec<String> = serde_json::from_value(expected["args"].clone()).unwrap();
    let request = request(&args[1..].join(" "));
    let proof = lower_bound::cost(&request.planner, &request.settings).unwrap();
    let vectors: BTreeMap<_, _> = proof
        .progress
        .iter()
        .map(|p| (p.label.to_string(), &p.vector))
        .collect();
    assert_eq!(json!(vectors), expected["progress"]);
}
