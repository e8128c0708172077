//! Users' algorithms, sound and unsound.

use rdv_agent_runtime::{Decision, Port, Situation, Strategy};
use rdv_plan::{Choice, Custom};

pub fn script(source: &str) -> Choice {
    Choice::Script {
        name: "agent.rhai".to_owned(),
        source: source.to_owned(),
    }
}

/// Makes the decisions that `decide` lists for it, then halts.
pub fn listed(decide: fn(&Situation) -> Vec<Decision>) -> Choice {
    #[derive(Clone)]
    struct Listed(fn(&Situation) -> Vec<Decision>, usize);

    impl Strategy for Listed {
        fn step(&mut self, situation: &Situation) -> Decision {
            self.1 += 1;
            *self.0(situation).get(self.1 - 1).unwrap_or(&Decision::Halt)
        }
    }
    Choice::Custom(Custom::new("listed", Listed(decide, 0)))
}

/// Fast on the label's bits as they are, although one label's can begin another's.
pub fn fast_without_prefix_code() -> Choice {
    listed(|situation| {
        let block = |bit| match situation.label.0 >> bit & 1 {
            1 => Decision::Explore,
            _ => Decision::Wait(situation.exploration_rounds),
        };
        let bits = (0..=situation.label.0.ilog2()).rev();
        [Decision::Explore]
            .into_iter()
            .chain(bits.flat_map(|bit| [block(bit); 2]))
            .collect()
    })
}

/// Decides by a hash of what it sees. Labels act alike at first, and part ways one after another.
pub fn erratic(seed: u64) -> Choice {
    #[derive(Clone)]
    struct Erratic(u64);

    impl Strategy for Erratic {
        fn step(&mut self, situation: &Situation) -> Decision {
            let known_of_label = situation.label.0 % (1 + situation.round / 3);
            let entry = situation.entry.map_or(0, |port| port.0 + 1);
            let seen = [
                known_of_label,
                situation.round,
                situation.degree.into(),
                entry.into(),
            ];
            let mix = |hash: u64, value: u64| {
                (hash ^ value)
                    .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                    .rotate_left(29)
            };
            let hash = seen.into_iter().fold(self.0, mix);
            let (kind, detail) = (hash % 40, hash >> 32);
            match kind {
                0 if self.0.is_multiple_of(2) => Decision::Halt,
                1 if self.0.is_multiple_of(3) => Decision::Leave(Port(situation.degree)),
                ..10 => Decision::Explore,
                10..24 => Decision::Wait(1 + detail % (2 * situation.exploration_rounds)),
                _ => Decision::Leave(Port(detail as u32 % situation.degree)),
            }
        }
    }
    Choice::Custom(Custom::new("erratic", Erratic(seed)))
}
