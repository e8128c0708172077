//! The lines of JSON that pass between rdv and a child. `docs/agents.md` describes them.

use std::sync::Weak;

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};

use crate::{
    Decision, Label, Port, Situation, Surroundings,
    decision::{checked, no_such_port},
    limits::MAX_TRACEBACK_BYTES,
    script::{Fault, Holder, Measured, Memory, json_of, one_line, pack_json, print_into},
};

/// The side of rdv in the talk about one question: an agent's surroundings, or a judge's world.
pub(crate) trait Asker: Clone {
    /// What the child may ask for in turn.
    type Call: DeserializeOwned;
    type Answer: DeserializeOwned;

    fn serve(&mut self, call: Self::Call) -> Result<Value, String>;

    /// How many the question asks for.
    fn steps(&self) -> u64 {
        1
    }

    /// How many bytes follow the line of `answer`, for [`Asker::attach`].
    fn attached_bytes(_answer: &Self::Answer) -> usize {
        0
    }

    fn attach(_answer: &mut Self::Answer, _bytes: &[u8]) {}

    /// Whether a second answer that differs would say anything.
    fn is_worth_repeating(&self, _answer: &Self::Answer) -> bool {
        false
    }

    /// Makes `first` an error if `second` differs in anything that a run depends on.
    fn fail_where_different(_first: &mut Self::Answer, _second: &Self::Answer) {}

    /// Prepares for the question to be asked again.
    fn rewind(&mut self, _start: &Self) {}

    /// It dangles once nobody waits for the answer any more.
    fn waiter(&self) -> Option<Weak<()>> {
        None
    }
}

pub(super) const STEP_PURITY: &str = "a step may depend only on its view and its memory, \
    so use no global variable and no time, and take random numbers from rdv's `random`";

/// The error for a child that has given `both` answers.
pub(super) fn two_ways(both: &str, advice: &str) -> String {
    format!("it answered one question in two ways, {both}; {advice}")
}

/// A line of the child's.
pub(super) enum Line<A: Asker> {
    /// It goes to the log.
    Stray,
    Call(A::Call),
    Answer(A::Answer),
}

#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Call {
    Read { name: String },
    Random { below: i64 },
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Answer {
    action: Option<Verb>,
    port: Option<i64>,
    rounds: Option<i64>,
    /// `None` leaves it as it was.
    pub memory: Option<Map<String, Value>>,
    /// An agent in Python gives its memory so, and the line that made its action.
    #[serde(skip)]
    pub packed_memory: Option<Vec<u8>>,
    #[serde(skip)]
    pub line: u32,
    #[serde(default)]
    writes: Map<String, Value>,
    #[serde(default)]
    prints: Vec<String>,
    error: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Verb {
    Leave,
    Wait,
    Explore,
    Listen,
    Halt,
}

pub(super) fn question(situation: &Situation, here: &Surroundings, this: &[u8]) -> String {
    let label = |label: Label| (!here.is_anonymous).then_some(label.0);
    let others = here.others().map(|other| {
        json!({
            "label": label(other.label()),
            "blocked": other.blocked().map(|port| port.0),
            "entry": other.entry().map(|port| port.0),
            "memory": other.memory(),
            "leaving": other.leaving().map(|port| port.0),
            "halted": other.halted(),
        })
    });
    let view = json!({
        "label": label(situation.label),
        "blocked": situation.blocked.map(|port| port.0),
        "open": here.open(),
        "labels": situation.labels,
        "round": Some(situation.round).filter(|it| *it != crate::agent::HIDDEN_ROUND),
        "degree": situation.degree,
        "entry": situation.entry.map(|port| port.0),
        "exploration_rounds": situation.exploration_rounds,
        "others": others.collect::<Value>(),
        "board": here.board.as_ref().map(|board| board.to_json()),
    });
    format!("{{\"view\":{view},\"memory\":{}}}\n", json_of(this))
}

impl<A: Asker> Line<A> {
    pub fn parse(line: &str) -> Result<Line<A>, String> {
        let line = line.trim_start_matches('\u{feff}');
        if !line.trim_start().starts_with('{') {
            return Ok(Line::Stray);
        }
        let parsed = serde_json::from_str(line).and_then(|mut fields: Map<String, Value>| {
            // Many languages write null for a field that is not set.
            fields.retain(|_, value| !value.is_null());
            match fields.contains_key("call") {
                true => A::Call::deserialize(Value::Object(fields)).map(Line::Call),
                false => A::Answer::deserialize(Value::Object(fields)).map(Line::Answer),
            }
        });
        parsed.map_err(|cause| format!("its output is no answer ({cause}): {}", one_line(line)))
    }
}

impl Asker for Surroundings {
    type Call = Call;
    type Answer = Answer;

    fn serve(&mut self, call: Call) -> Result<Value, String> {
        Ok(match call {
            Call::Read { name } => json!(self.try_read(&name)?),
            Call::Random { below } => json!(self.try_random(below.into())?),
        })
    }

    fn is_worth_repeating(&self, answer: &Answer) -> bool {
        !answer.is_error()
    }

    fn fail_where_different(first: &mut Answer, second: &Answer) {
        if let Some(both) = first.difference(second) {
            *first = Answer::failure(two_ways(&both, STEP_PURITY));
        }
    }

    fn rewind(&mut self, start: &Surroundings) {
        self.coins = start.coins;
    }

    fn waiter(&self) -> Option<Weak<()>> {
        self.waiter.clone()
    }
}

impl Answer {
    pub fn failure(cause: String) -> Answer {
        Answer {
            error: Some(cause),
            ..Answer::default()
        }
    }

    /// Reads one that has not come as a line.
    pub fn of_fields(mut fields: Value) -> Answer {
        if let Some(fields) = fields.as_object_mut() {
            fields.retain(|_, value| !value.is_null());
        }
        let invalid = |cause| Answer::failure(format!("its action is no answer ({cause})"));
        Answer::deserialize(fields).unwrap_or_else(invalid)
    }

    /// Whether it ends the step, unlike `wait(0)`.
    pub fn takes_time(&self) -> bool {
        self.rounds != Some(0)
    }

    pub fn is_error(&self) -> bool {
        self.error.is_some()
    }

    /// What in two answers to one question differs, if anything that a run depends on does.
    pub fn difference(&self, second: &Answer) -> Option<String> {
        let both = |ours, theirs| Some(format!("{ours} and {theirs}"));
        let in_map = |name, ours: &Map<String, Value>, theirs: &Map<String, Value>| {
            let key = ours
                .keys()
                .chain(theirs.keys())
                .find(|it| ours.get(*it) != theirs.get(*it))?;
            let shown = |it: &Map<String, Value>| one_line(&json!(it.get(key)).to_string());
            both(format!("{name}[{key:?}] = {}", shown(ours)), shown(theirs))
        };
        let none = Map::new();
        let [ours, theirs] = [self, second].map(|it| it.memory.as_ref().unwrap_or(&none));
        match self.as_written() == second.as_written() {
            true => in_map("memory", ours, theirs)
                .or_else(|| in_map("board", &self.writes, &second.writes)),
            false => both(self.as_written(), second.as_written()),
        }
    }

    fn as_written(&self) -> String {
        let argument = self.port.or(self.rounds).map(|it| it.to_string());
        match (&self.error, self.action) {
            (None, Some(verb)) => {
                format!("{verb:?}({})", argument.unwrap_or_default()).to_lowercase()
            }
            _ => "an error".into(),
        }
    }

    /// Takes in its prints and writes, and its memory into `this`.
    pub fn carry_out(
        self,
        situation: &Situation,
        here: &mut Surroundings,
        memory: &mut Memory,
        this: &mut Option<Measured>,
    ) -> Result<Decision, String> {
        for text in &self.prints {
            print_into(&mut memory.prints, &mut memory.printed, text);
        }
        if let Some(error) = &self.error {
            return Err(shortened(error));
        }
        let decision = checked(self.decision(situation)?, situation)?;
        for (key, value) in self.writes {
            here.write(&key, value);
        }
        here.fault.take().map_or(Ok(()), Err)?;
        // An empty memory is packed too, so that its size is a script's.
        let first = (this.is_none() && memory.this.is_empty()).then(Map::new);
        if let Some(packed) = self.packed_memory {
            *this = Some(Measured::of(&packed, Holder::Agent).map_err(Fault::into_cause)?);
        } else if let Some(memory) = self.memory.or(first) {
            *this = Some(pack_json(&memory.into())?);
        }
        Ok(decision)
    }

    fn decision(&self, situation: &Situation) -> Result<Decision, String> {
        let rounds = self.rounds.map(u64::try_from).transpose();
        let rounds = rounds.map_err(|_| format!("{} needs 0 rounds or more", self.as_written()))?;
        Ok(match (self.action, self.port, rounds) {
            (Some(Verb::Leave), Some(port), None) => match port.try_into() {
                Ok(port) => Decision::Leave(Port(port)),
                Err(_) => return Err(no_such_port(port, situation.degree)),
            },
            (Some(Verb::Wait), None, Some(rounds)) => Decision::Wait(rounds),
            (Some(Verb::Explore), None, rounds) => {
                rounds.map_or(Decision::Explore, Decision::ExploreFor)
            }
            (Some(Verb::Listen), None, rounds) => {
                rounds.map_or(Decision::Listen, Decision::ListenFor)
            }
            (Some(Verb::Halt), None, None) => Decision::Halt,
            _ => {
                return Err("its output is no answer: it needs an \"action\", which is \"leave\" with a \"port\", \"wait\" with \"rounds\", \"explore\", \"listen\" or \"halt\"".into());
            }
        })
    }
}

/// The two ends of a long traceback say the most.
pub(super) fn shortened(text: &str) -> String {
    if text.len() <= MAX_TRACEBACK_BYTES {
        return text.to_owned();
    }
    let half = MAX_TRACEBACK_BYTES / 2;
    let (head, tail) = (
        text.floor_char_boundary(half),
        text.ceil_char_boundary(text.len() - half),
    );
    format!("{}\n…\n{}", &text[..head], &text[tail..])
}
