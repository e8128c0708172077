//! Programs and agents as protobuf. Nothing that is decoded here is trusted.

use std::sync::Arc;

use prost::Message;
use rdv_proto::agent as proto;

use crate::{
    Agent, AlgorithmError, DecodeError, Exploration, Label, Map, Port, Program, Scheme, Timing,
    agent::CodeState,
    algorithm::SchedulePosition,
    exploration::{ExploreProgress, Kind, Tour},
    external::AgentName,
    limits::{MAX_LABEL, MAX_MEMORY_BYTES},
    program::{Code, Interaction},
    script::{Script, UNMEASURED},
};

impl Program {
    /// The program as luggage. Equal programs give equal bytes.
    pub fn encode(&self) -> Vec<u8> {
        self.encode_with(self.needs_interaction().then_some(self.interaction))
    }

    /// Whether it travels in the form that the first release refuses.
    #[doc(hidden)]
    pub fn needs_interaction(&self) -> bool {
        !self.is_of_first_release && (self.has_users_code() || !self.fits_first_release())
    }

    fn fits_first_release(&self) -> bool {
        let rules = self.interaction;
        !(rules.apart || rules.boards || rules.needs_adversary() || self.leaves_sandbox())
            && self.exceptions.is_empty()
    }

    /// The form in which the first release can run it, if there is one. A script then has no
    /// `view.others`, and fails at a call that that release lacks.
    #[doc(hidden)]
    pub fn encode_for_first_release(&self) -> Option<Vec<u8>> {
        self.fits_first_release().then(|| self.encode_with(None))
    }

    fn encode_with(&self, interaction: Option<Interaction>) -> Vec<u8> {
        let assignment = |labels: &[Label], code| proto::Assignment {
            labels: labels.iter().map(|label| label.0).collect(),
            program: Some(proto::Program {
                algorithm: Some(encode_code(code)),
                ..Default::default()
            }),
        };
        let exceptions = self
            .exceptions
            .iter()
            .map(|(labels, code)| assignment(labels, code));
        let interaction = interaction.map(|rules| {
            let Interaction {
                apart,
                boards,
                seed,
                sense,
                snapshot,
                anonymous,
                scheduled,
            } = rules;
            let all = [assignment(&[], &self.code)].into_iter().chain(exceptions);
            let (guarded_assignments, assignments) = all.partition(|_| rules.needs_adversary());
            proto::Interaction {
                apart,
                boards,
                seed,
                assignments,
                guarded_assignments,
                sense,
                snapshot,
                anonymous,
                scheduled,
            }
        });
        let program = proto::Program {
            labels: self.labels,
            algorithm: interaction.is_none().then(|| encode_code(&self.code)),
            interaction,
            exploration: Some(encode_exploration(&self.exploration)),
        };
        program.encode_to_vec()
    }

    /// Reads luggage, and does the work that all hops of its agents share.
    pub fn decode(bytes: &[u8]) -> Result<Arc<Program>, DecodeError> {
        let program = proto::Program::decode(bytes)?;
        let labels = program.labels;
        let unknown = DecodeError::Inconsistent(
            "the program lacks an algorithm or exploration that this version knows",
        );
        let exploration = program.exploration.ok_or(unknown.clone())?;
        if !(2..=MAX_LABEL).contains(&labels) {
            return Err(AlgorithmError::Labels(labels).into());
        }
        let code = |algorithm: Option<_>| decode_code(algorithm.ok_or(unknown.clone())?, labels);
        let Some(proto::Interaction {
            apart,
            boards,
            seed,
            assignments,
            guarded_assignments,
            sense,
            snapshot,
            anonymous,
            scheduled,
        }) = program.interaction
        else {
            return Ok(Arc::new(Program {
                labels,
                code: code(program.algorithm)?,
                exceptions: Vec::new(),
                exploration: decode_exploration(exploration)?,
                interaction: Interaction::default(),
                // A clock of that release sends every script so, and gets that release's result.
                is_of_first_release: true,
                touched: Default::default(),
            }));
        };
        let mut assignments = assignments.into_iter().chain(guarded_assignments);
        let main = code(assignments.next().and_then(|it| it.program?.algorithm))?;
        let exploration = decode_exploration(exploration)?;
        let exceptions = assignments.map(|it| {
            let code = code(it.program.and_then(|it| it.algorithm))?;
            Ok((it.labels.into_iter().map(Label).collect(), code))
        });
        let exceptions = exceptions.collect::<Result<_, DecodeError>>()?;
        let interaction = Interaction {
            apart,
            boards,
            seed,
            sense,
            snapshot,
            anonymous,
            scheduled,
        };
        Ok(Program::assemble(
            labels,
            main,
            exceptions,
            exploration,
            interaction,
        ))
    }
}

impl Agent {
    /// The agent's state, without its program.
    pub fn encode(&self) -> Vec<u8> {
        let (prints, memory, largest) = match &self.code_state {
            CodeState::Script(memory) => {
                (memory.printed, memory.this.to_vec(), memory.largest_bytes)
            }
            _ => (0, Vec::new(), 0),
        };
        let state = proto::State {
            label: self.label.0,
            rounds_left: self.walk.rounds_left,
            cursor: self.walk.cursor,
            guess: self.walk.guess,
            retreating: self.walk.retreating,
            block: self.position.block,
            phase: self.position.phase,
            clock: self.clock,
            prints,
            shrunk: largest - memory.len() as u32,
            largest_bits: self.memory_bits().filter(|_| !memory.is_empty()),
            memory,
            draws: self.draws,
            part: self.walk.part,
            blocked: self.blocked.map(|port| port.0),
            retries: self.retries,
        };
        state.encode_to_vec()
    }

    /// Brings an agent of `program` back from its state. Whatever the bytes, no step of the result
    /// panics or hangs.
    pub fn decode(program: &Arc<Program>, state: &[u8]) -> Result<Agent, DecodeError> {
        let state = proto::State::decode(state)?;
        if let Code::Custom(custom) = program.code_of(Label(state.label)) {
            return Err(DecodeError::Custom(custom.name().to_owned()));
        }
        let walk = ExploreProgress {
            rounds_left: state.rounds_left,
            cursor: state.cursor,
            guess: state.guess,
            retreating: state.retreating,
            part: state.part,
        };
        if !(1..=program.labels).contains(&state.label)
            || (state.retries && state.blocked.is_none())
            || state.memory.len() > MAX_MEMORY_BYTES
            || !program.exploration.admits(&walk, state.phase)
        {
            return Err(DecodeError::Inconsistent(
                "the state does not fit the program",
            ));
        }
        let mut agent = Agent::new(program, Label(state.label), 0);
        agent.walk = walk;
        agent.position = SchedulePosition {
            block: state.block,
            phase: state.phase,
        };
        (agent.clock, agent.draws) = (state.clock, state.draws);
        (agent.blocked, agent.retries) = (state.blocked.map(Port), state.retries);
        if let CodeState::Script(memory) = &mut agent.code_state {
            memory.largest_bits = largest_bits(&state).unwrap_or(UNMEASURED);
            memory.largest_bytes = state.shrunk.saturating_add(state.memory.len() as u32);
            (memory.printed, memory.this) = (state.prints, state.memory.into());
        }
        Ok(agent)
    }
}

fn encode_code(code: &Code) -> proto::program::Algorithm {
    use proto::program::Algorithm as Wire;
    match code {
        Code::Builtin(scheme) => Wire::Builtin(proto::Builtin {
            name: scheme.algorithm().to_string(),
            timing: match scheme.timing() {
                Timing::Dormant => proto::Timing::Dormant,
                Timing::Simultaneous => proto::Timing::Simultaneous,
                Timing::Parachute => proto::Timing::Parachute,
            } as i32,
        }),
        Code::Script(script) => Wire::Script(proto::Script {
            name: script.name.clone(),
            source: script.source.clone(),
        }),
        Code::Custom(custom) => Wire::Custom(custom.name().to_owned()),
        Code::External(external) => Wire::Builtin(proto::Builtin {
            name: external.name.to_string(),
            ..Default::default()
        }),
    }
}

fn decode_code(algorithm: proto::program::Algorithm, labels: u64) -> Result<Code, DecodeError> {
    use proto::program::Algorithm as Wire;
    match algorithm {
        Wire::Builtin(builtin) => {
            if let Some(name) = AgentName::parse(&builtin.name) {
                return Ok(Code::installed(name));
            }
            let timing = match builtin.timing.try_into() {
                Ok(proto::Timing::Dormant) => Timing::Dormant,
                Ok(proto::Timing::Simultaneous) => Timing::Simultaneous,
                Ok(proto::Timing::Parachute) => Timing::Parachute,
                Err(_) => return Err(DecodeError::Inconsistent("the timing is unknown")),
            };
            let scheme = Scheme::new(builtin.name.parse()?, labels, timing)?;
            Ok(Code::Builtin(scheme))
        }
        Wire::Script(script) => Ok(Code::Script(Script::compile(&script.name, &script.source)?)),
        Wire::Custom(name) => Err(DecodeError::Custom(name)),
    }
}

fn encode_exploration(exploration: &Exploration) -> proto::program::Exploration {
    use proto::program::Exploration as Wire;
    match &exploration.0 {
        Kind::Tour(tour) => Wire::Tour(proto::Tour {
            ports: tour.ports.iter().map(|port| port.0).collect(),
            rounds: tour.rounds,
            map: tour.chart.as_ref().map(|chart| encode_map(&chart.map)),
            origin: tour.chart.as_ref().map_or(0, |chart| chart.places[0]),
        }),
        Kind::Unmarked(unmarked) => Wire::UnmarkedMap(encode_map(&unmarked.map)),
        Kind::Uxs { size } => Wire::Uxs(*size),
        Kind::Doubling => Wire::Doubling(proto::Doubling {}),
    }
}

fn decode_exploration(wire: proto::program::Exploration) -> Result<Exploration, DecodeError> {
    use proto::program::Exploration as Wire;
    Ok(match wire {
        Wire::Tour(tour) => {
            let ports = tour.ports.into_iter().map(Port).collect();
            let map = tour.map.map(decode_map).transpose()?;
            let map = map.map(|map| (map, tour.origin));
            Exploration(Kind::Tour(Tour::new(ports, tour.rounds, map)?))
        }
        Wire::UnmarkedMap(map) => Exploration::unmarked_map(decode_map(map)?),
        Wire::Uxs(size) => Exploration::uxs(size),
        Wire::Doubling(_) => Exploration::doubling(),
    })
}

fn encode_map(map: &Map) -> proto::Map {
    proto::Map {
        degrees: (0..map.places()).map(|place| map.degree(place)).collect(),
        places: map.ends().iter().map(|&(place, _)| place).collect(),
        entries: map.ends().iter().map(|&(_, entry)| entry.0).collect(),
    }
}

fn decode_map(map: proto::Map) -> Result<Map, DecodeError> {
    let entries = map.entries.into_iter().map(Port);
    Map::new(&map.degrees, map.places.into_iter().zip(entries).collect())
}

/// A script's packed `this`, and the most bytes that it has had, from its serialized state.
pub fn memory_in(state: &[u8]) -> (Vec<u8>, u64) {
    let state = proto::State::decode(state).unwrap_or_default();
    let largest = u64::from(state.shrunk) + state.memory.len() as u64;
    (state.memory, largest)
}

/// What [`Agent::memory_bits`] gives for a script with this serialized state.
pub fn memory_bits_in(state: &[u8]) -> Option<u64> {
    largest_bits(&proto::State::decode(state).ok()?)
}

/// An older daemon drops the count. A memory of no bytes at all has never held anything.
fn largest_bits(state: &proto::State) -> Option<u64> {
    (state.largest_bits).or(state.memory.is_empty().then_some(0))
}
