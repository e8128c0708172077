//! The built-in algorithms' schedules, spelt out.

use rdv_agent_runtime::{
    Action, Agent, Algorithm, Exploration, Label, Program, Scheme,
    Timing::{self, Dormant, Parachute, Simultaneous},
    limits::MAX_LABEL,
};

fn scheme(algorithm: &str, labels: u64, timing: Timing) -> Scheme {
    Scheme::new(algorithm.parse().unwrap(), labels, timing).unwrap()
}

fn spelt(scheme: &Scheme, label: u64) -> String {
    let schedule = scheme.schedule(Label(label));
    let explores = |block| schedule.explorations().contains(&block);
    let blocks = (0..schedule.blocks()).map(|block| if explores(block) { '1' } else { '0' });
    blocks.collect()
}

#[test]
fn each_algorithm_has_its_schedule() {
    for (algorithm, label, simultaneous, any_delay) in [
        ("cheap", 3, "001", "10000001"),
        ("fast", 2, "110001", "1111100000011"),
        ("relabel:2", 2, "0101", "100001111000011110011"),
        ("lean", 1, "000", "1000000"),
        ("lean:1", 3, "00010", "10000001100"),
    ] {
        let spelt = |timing| spelt(&scheme(algorithm, 6, timing), label);
        assert_eq!(spelt(Simultaneous), simultaneous, "{algorithm}");
        assert_eq!(spelt(Dormant), any_delay, "{algorithm}");
    }
}

#[test]
fn no_code_of_fast_is_a_prefix_of_another() {
    let fast = scheme("fast", 200, Simultaneous);
    let codes: Vec<String> = (1..=200).map(|label| spelt(&fast, label)).collect();
    for code in &codes {
        assert_eq!(codes.iter().filter(|c| c.starts_with(code)).count(), 1);
    }
}

#[test]
fn the_longest_schedule_is_as_long_as_the_scheme_says() {
    for labels in 2..40 {
        for algorithm in Algorithm::candidates(labels) {
            for timing in [Dormant, Simultaneous] {
                let scheme = Scheme::new(algorithm, labels, timing).unwrap();
                let lengths = (1..=labels).map(|label| scheme.schedule(Label(label)).blocks());
                assert_eq!(lengths.max(), Some(scheme.longest()), "{algorithm}");
            }
        }
    }
}

#[test]
fn lean_is_proven_under_half_of_fast_in_time_and_cost() {
    for labels in (1..63).flat_map(|bits| [1 << bits, (1 << bits) + 1]) {
        let guarantee = |name| scheme(name, labels, Dormant).guarantee();
        let (lean, fast) = (guarantee("lean"), guarantee("fast"));
        assert!(2 * lean.time < fast.time && 2 * lean.cost < fast.cost);
    }
}

#[test]
fn a_run_of_waiting_blocks_is_one_wait() {
    let labels = 1 << 58;
    let program = Program::builtin(scheme("relabel:1", labels, Dormant), Exploration::ring(2));
    let agent = Agent::new(&program, Label(1), 0);
    let actions: Vec<Action> = agent.forecast().collect();
    assert_eq!(actions.len(), 10);
    assert_eq!(actions[1], Action::Wait(4 * (labels - 1)));
}

#[test]
fn only_fast_repeats_and_only_with_parachute() {
    assert!(scheme("fast", 8, Parachute).repeats());
    assert!(!scheme("fast", 8, Dormant).repeats());
    assert!(!scheme("cheap", 8, Parachute).repeats());
    assert!(!scheme("relabel:2", 8, Parachute).repeats());
}

#[test]
fn the_candidates_are_the_weights_that_shorten_the_word() {
    let names = Algorithm::candidates(16).into_iter().map(|a| a.to_string());
    assert_eq!(
        names.collect::<Vec<_>>().join(" "),
        "cheap fast relabel:1 relabel:2 relabel:3 lean:1 lean:2 lean:4"
    );
    assert!(Algorithm::candidates(MAX_LABEL).contains(&Algorithm::Relabel(2)));
}

#[test]
fn an_algorithms_name_parses_back_and_bad_ones_say_what_is_wanted() {
    for name in ["cheap", "fast", "relabel:7", "lean", "lean:3"] {
        assert_eq!(name.parse::<Algorithm>().unwrap().to_string(), name);
    }
    let error = |name: &str| name.parse::<Algorithm>().unwrap_err().to_string();
    for name in ["relabel", "relabel:0", "lean:", "lean:-1", "lean:99999"] {
        assert!(error(name).contains("weight W from 1 to"), "{name}");
    }
    for name in ["", "quick", "fast:2"] {
        assert!(error(name).contains("choose cheap, fast"), "{name}");
    }
}
