//! `optimal` and `tradeoff --optimal`, as users run them.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{Run, rdv, repository, shared};

/// As `6:7 7:6`, with `?` after a point that is not proven.
fn summary(frontier: &Value) -> String {
    let points = frontier["points"].as_array().unwrap().iter().map(|point| {
        let doubt = if point["proven"] == true { "" } else { "?" };
        format!("{}:{}{doubt}", point["time"], point["cost"])
    });
    points.collect::<Vec<_>>().join(" ")
}

#[test]
fn each_point_has_a_script_whose_worst_cases_replay_on_daemons() {
    for (flags, expected) in [
        ("--labels 4 --simultaneous", "3:3 5:2"),
        ("--labels 2", "3:5 4:4"),
    ] {
        let folder = TempDir::new().unwrap();
        let run = |line: String| rdv(&line).current_dir(&folder).json();
        let frontier = run(format!("optimal ring:3 {flags} --out new/found --json"));
        assert_eq!(summary(&frontier), expected);
        for point in frontier["points"].as_array().unwrap() {
            let script = point["script"].as_str().unwrap();
            assert!(script.starts_with("new/found/"), "{script}");
            let flags = format!("{flags} --algorithm {script} --json");
            let report = run(format!("check ring:3 {flags}"));
            for measure in ["time", "cost"] {
                let worst = &report[format!("worst_{measure}")];
                let [first, second] = [0, 1].map(|index| worst["agents"][index].as_str().unwrap());
                let result = run(format!("run ring:3 {first} {second} {flags}"));
                assert_eq!(result["outcome"], "met");
                assert_eq!([&worst["value"], &result[measure]], [&point[measure]; 2]);
            }
        }
    }
}

#[test]
fn the_answer_does_not_depend_on_the_threads() {
    let on = |threads| {
        let mut command = rdv("optimal ring:5 --labels 4 --simultaneous");
        command.env("RAYON_NUM_THREADS", threads).json()
    };
    let frontier = on("1");
    assert_eq!(summary(&frontier), "6:7 7:6 8:5 9:4");
    assert_eq!(
        (&frontier["max_time"], &frontier["open"]),
        (&json!(12), &json!([]))
    );
    assert_eq!(on("3"), frontier);
}

#[test]
fn max_time_leaves_out_the_slower_points() {
    for (max_time, expected) in [
        (0, ""),
        (3, ""),
        (5, "4:6 5:5"),
        (u64::MAX, "4:6 5:5 6:4 7:3"),
    ] {
        let frontier = rdv(&format!(
            "optimal ring:4 --labels 4 --simultaneous --max-time {max_time}"
        ))
        .json();
        assert_eq!(
            (&*summary(&frontier), &frontier["open"]),
            (expected, &json!([]))
        );
    }
}

#[test]
fn a_search_with_no_time_gives_the_best_built_in_algorithms_and_proves_nothing() {
    let frontier = rdv("optimal ring:5 --labels 4 --simultaneous --time-limit 0s").json();
    assert_eq!(summary(&frontier), "8:12? 12:4?");
    assert_eq!(
        frontier["open"],
        json!([{"time": 7, "cost": 14}, {"time": 11, "cost": 11}])
    );
}

#[test]
fn what_cannot_be_searched_is_refused_with_the_fix() {
    for (arguments, words) in [
        ("optimal path:5 --labels 3", "oriented ring"),
        (
            "optimal ring:8 --labels 3 --shuffle-ports 1",
            "oriented ring",
        ),
        ("optimal ring:1 --labels 2", "two connected nodes"),
        ("optimal ring:5 --labels 0 --simultaneous", "--labels"),
        ("optimal ring:5 --labels 1", "--labels"),
        ("optimal ring:1000 --labels 2", "hopeless"),
        ("optimal ring:5 --labels 18446744073709551615", "hopeless"),
        ("optimal ring:12 --labels 16 --time-limit 1s", "--max-time"),
        ("optimal ring:10 --labels 10 --simultaneous", "--time-limit"),
        ("optimal ring:3 --labels 2 --time-limit 5", "30s"),
        (
            "optimal ring:3 --labels 2 --out /dev/null/scripts",
            "/dev/null/scripts",
        ),
        ("tradeoff grid:3x3 --labels 3 --optimal", "oriented ring"),
        (
            "tradeoff ring:4 --labels 3 --optimal --parachute",
            "--parachute",
        ),
        ("tradeoff ring:4 --labels 3 --time-limit 1s", "--optimal"),
    ] {
        rdv(arguments).refuse(words);
    }
}

#[test]
fn the_tradeoff_shows_the_optimum_in_every_form_and_its_page_holds_the_same_plot() {
    let folder = TempDir::new().unwrap();
    let mut command = rdv(
        "tradeoff ring:5 --labels 4 --simultaneous --optimal --json --csv t.csv --svg t.svg --html t.html",
    );
    let curve = command.current_dir(&folder).json();
    assert_eq!(summary(&curve["optimal"]), "6:7 7:6 8:5 9:4");
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("t.csv").ends_with("\noptimal,9,4,,,,4\n"));
    assert!(read("t.html").contains(&read("t.svg")));
    assert!(read("t.svg").contains("optimal: 6 rounds, 7 moves"));
    assert_eq!(
        read("t.svg"),
        fs::read_to_string(repository().join("docs/optimal.svg")).unwrap()
    );
}

#[test]
#[ignore = "reads ../shared"]
fn every_shared_frontier_is_found_and_proven() {
    let table = fs::read_to_string(shared("vectors/frontiers.tsv")).unwrap();
    assert!(table.lines().count() > 20);
    for row in table.lines().skip(1) {
        let [ring, labels, simultaneous, max_time, points] =
            row.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("{row}");
        };
        let model = if simultaneous == "true" {
            "--simultaneous"
        } else {
            ""
        };
        let frontier = rdv(&format!(
            "optimal {ring} --labels {labels} --max-time {max_time} {model}"
        ))
        .json();
        assert_eq!(summary(&frontier), points, "{row}");
    }
}
