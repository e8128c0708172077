//! Programs and states that a peer has damaged.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rdv_agent_runtime::{
    Action, Agent, Algorithm, Exploration, Label, Map, Port, Program, Scheme, Timing, View,
};

/// A triangle with a tail.
fn map() -> Map {
    let ends = [
        (1, 0),
        (2, 0),
        (0, 0),
        (2, 1),
        (0, 1),
        (1, 1),
        (3, 0),
        (2, 2),
    ];
    let ends = ends.map(|(place, entry)| (place, Port(entry)));
    Map::new(&[2, 2, 3, 1], ends.to_vec()).unwrap()
}

fn programs() -> Vec<Arc<Program>> {
    let tour = |map| Exploration::tour([0, 1, 2, 0, 0].map(Port).to_vec(), map).unwrap();
    let builtin = |algorithm, exploration| {
        let scheme = Scheme::new(algorithm, 9, Timing::Dormant).unwrap();
        Program::builtin(scheme, exploration)
    };
    let script = "fn step(v) { this.a = [1.5, 'c', 0..2, #{b: wait(1)}]; \
                  if v.round % 2 == 0 { leave(0) } else { explore() } }";
    vec![
        builtin(Algorithm::Cheap, Exploration::ring(5)),
        builtin(Algorithm::Fast, tour(None)),
        builtin(Algorithm::Relabel(2), Exploration::unmarked_map(map())),
        builtin(Algorithm::Lean(None), Exploration::uxs(3)),
        builtin(Algorithm::Fast, Exploration::doubling()),
        Program::script("a.rhai", script, 9, tour(Some((map(), 0)))).unwrap(),
    ]
}

fn damage(random: &mut ChaCha8Rng, mut bytes: Vec<u8>) -> Vec<u8> {
    let at = random.random_range(0..bytes.len());
    match random.random_range(0..4) {
        0 => bytes[at] = random.random_range(0..12),
        1 => bytes[at] ^= 1 << random.random_range(0..8),
        2 => bytes.truncate(at),
        // A later copy of a field replaces the earlier one. This one is nearly 2^64.
        _ => {
            bytes.extend([
                random.random_range(1..10) << 3,
                random.random_range(250..=255),
            ]);
            bytes.extend([255; 8].into_iter().chain([1]));
        }
    }
    bytes
}

/// Shows the agent views that fit no graph.
fn wander(random: &mut ChaCha8Rng, agent: &mut Agent) {
    for _ in 0..random.random_range(0..40) {
        let degree = random.random_range(0..4);
        let entry = [None, Some(0), Some(1), Some(2), Some(u32::MAX)];
        let entry = entry[random.random_range(0..entry.len())].map(Port);
        agent.forecast().take(5).for_each(drop);
        match agent.step(View { degree, entry }) {
            Ok(Action::Move(port)) => assert!(port.0 < degree),
            Ok(Action::Wait(rounds)) => assert!(rounds > 0),
            Ok(Action::Halt) | Err(_) => {}
        }
    }
}

#[test]
fn a_program_decodes_to_the_same_bytes() {
    for program in programs() {
        let bytes = program.encode();
        assert_eq!(Program::decode(&bytes).unwrap().encode(), bytes);
    }
}

#[test]
fn damaged_bytes_are_refused_or_give_an_agent_that_keeps_the_rules() {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let (mut refused, mut taken) = (0, 0);
    for program in programs() {
        for _ in 0..1500 {
            let mut agent = Agent::new(&program, Label(random.random_range(1..=9)), 0);
            wander(random, &mut agent);
            let decoded = if random.random() {
                Agent::decode(&program, &damage(random, agent.encode()))
            } else {
                Program::decode(&damage(random, program.encode()))
                    .and_then(|program| Agent::decode(&program, &agent.encode()))
            };
            match decoded {
                Ok(mut agent) => {
                    wander(random, &mut agent);
                    taken += 1;
                }
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 1000 && taken > 1000, "{refused} and {taken}");
}

#[test]
fn a_map_or_tour_that_contradicts_itself_is_refused() {
    let end = |place, entry| (place, Port(entry));
    assert!(Map::new(&[1, 1], vec![end(1, 0), end(0, 0)]).is_ok());
    assert!(Map::new(&[1, 1], vec![end(1, 0), end(1, 0)]).is_err());
    assert!(Map::new(&[1, 1], vec![end(2, 0), end(0, 0)]).is_err());
    assert!(Map::new(&[1, u32::MAX], vec![end(1, 0), end(0, 0)]).is_err());
    assert!(Map::new(&[0, 0], Vec::new()).is_err());
    for ports in [&[][..], &[0], &[0, 1, 0], &[0, 1, 2, 0], &[0, 1, 9, 0, 0]] {
        let ports = ports.iter().copied().map(Port).collect();
        assert!(Exploration::tour(ports, Some((map(), 0))).is_err());
    }
}
