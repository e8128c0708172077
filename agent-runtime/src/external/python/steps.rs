//! One question for many steps, on one node or several. `child/stepping.py` is the other side.

use std::{
    collections::BTreeMap,
    sync::{OnceLock, Weak},
};

use serde::Deserialize;
use serde_json::{Value, json};

use super::marshal::{Reader, Writer};
use crate::{
    Label, Situation, Surroundings,
    agent::HIDDEN_ROUND,
    external::{
        process::Installation,
        protocol::{Answer, Asker, STEP_PURITY, two_ways},
    },
    random::Coins,
    script::{json_of, packed::Packer},
    surroundings::Files,
    touched::Touched,
};

/// Shows what a debugger says, and gives the line that the user types, if there is a user.
type Debugger = Box<dyn Fn(&str) -> Option<String> + Send + Sync>;

static DEBUGGER: OnceLock<Debugger> = OnceLock::new();

/// Lets `breakpoint()` stop a step of this process.
pub fn offer_debugger(terminal: impl Fn(&str) -> Option<String> + Send + Sync + 'static) {
    let _ = DEBUGGER.set(Box::new(terminal));
}

/// What one step is given, besides its node.
pub(super) struct Step<'a> {
    pub situation: Situation,
    pub coins: Coins,
    /// Where it is in the company.
    pub place: Option<usize>,
    /// `None` if the company has it.
    pub memory: Option<&'a [u8]>,
    pub files: Option<Files>,
}

/// The steps on one node, in the order of their turns.
pub(super) type Node<'a> = (&'a Surroundings, Vec<Step<'a>>);

/// The outcome of one step.
#[derive(Clone)]
pub(crate) struct Reply {
    answer: Answer,
    draws: u64,
    /// Where it has read its files.
    reader: Option<Box<Surroundings>>,
}

impl Reply {
    pub fn takes_time(&self) -> bool {
        self.answer.takes_time()
    }

    /// Makes `here` as the step has left it.
    pub fn arrive(self, here: &mut Surroundings) -> Answer {
        if self.draws > 0 {
            here.coins.draws = here.coins.draws.wrapping_add(self.draws);
            here.touched |= Touched::COINS;
        }
        self.reader
            .into_iter()
            .for_each(|it| here.take_readings_of(*it));
        self.answer
    }
}

/// Asks for one step, and replaces a child that ends over it.
pub(crate) fn ask_one(
    installation: &Installation,
    situation: &Situation,
    here: &mut Surroundings,
    memory: &[u8],
) -> Result<Answer, String> {
    let nodes = [one_step(situation, here, memory)];
    let mut talk = Talk::about(&nodes);
    if !here.readings.is_empty() {
        talk.reader(0)?.readings.clone_from(&here.readings);
    }
    let replies = talk.ask(installation, &nodes);
    // Even a read that has failed the step is a reading.
    (talk.readers.into_values()).for_each(|reader| here.take_readings_of(reader));
    let reply = replies?.into_iter().flatten().next();
    Ok(reply.ok_or("it answered with no step")?.arrive(here))
}

/// The reply to the question of [`ask_one`], if it comes at once and ends the step.
pub(crate) fn ask_briefly(
    installation: &Installation,
    situation: &Situation,
    here: &Surroundings,
    memory: &[u8],
) -> Option<Reply> {
    let nodes = [one_step(situation, here, memory)];
    let ends_step =
        |replies: &Replies| (replies.by_node.iter().flatten().flatten()).any(Reply::takes_time);
    let question = question(&nodes, installation.needs_care());
    let replies = installation.ask_briefly::<Talk>(question, ends_step)?;
    replies.by_node?.into_iter().flatten().next()
}

fn one_step<'a>(situation: &Situation, here: &'a Surroundings, memory: &'a [u8]) -> Node<'a> {
    let step = Step {
        situation: *situation,
        coins: here.coins,
        place: here.own_place,
        memory: Some(memory),
        files: here.files.clone(),
    };
    (here, vec![step])
}

/// The first steps of each node, as many as the child could take. `None` after any trouble, which
/// asking for one step at a time then puts down to the right one.
pub(super) fn ask_many(installation: &Installation, nodes: &[Node]) -> Option<Vec<Vec<Reply>>> {
    let mut talk = Talk::about(nodes);
    let mut replies = talk.ask(installation, nodes).ok()?;
    let mut first = 0;
    for (replies, (_, steps)) in replies.iter_mut().zip(nodes) {
        for (number, reply) in (first..).zip(replies) {
            reply.reader = talk.readers.remove(&number).map(Box::new);
        }
        first += steps.len();
    }
    Some(replies)
}

fn question(nodes: &[Node], is_careful: bool) -> Vec<u8> {
    // Room for the line that tells the length.
    const HEAD_BYTES: usize = 12;
    let mut out = Writer(vec![0; HEAD_BYTES]);
    out.list(2);
    out.boolean(is_careful);
    out.list(nodes.len());
    let mut numbers = 0_u32..;
    for (here, steps) in nodes {
        write_node(&mut out, here, steps[0].situation.degree);
        out.list(steps.len());
        for (step, number) in steps.iter().zip(&mut numbers) {
            write_step(&mut out, step, number);
        }
    }
    let head = format!("{:1$}\n", out.0.len() - HEAD_BYTES, HEAD_BYTES - 1);
    out.0[..HEAD_BYTES].copy_from_slice(head.as_bytes());
    out.0
}

/// All but its steps, which come last.
fn write_node(out: &mut Writer, here: &Surroundings, degree: u32) {
    out.list(6);
    out.integer(degree);
    match here.open() {
        Some(open) => {
            out.list(open.len());
            open.into_iter().for_each(|is_open| out.boolean(is_open));
        }
        None => out.none(),
    }
    match &here.board {
        Some(board) => out.sealed(board.packed()),
        None => out.none(),
    }
    out.boolean(here.company.sees_turns());
    out.list(here.company.all().len());
    for member in here.company.all() {
        out.list(6);
        out.optional(shown(member.label()));
        out.optional(member.leaving().map(|port| port.0));
        out.boolean(member.halted());
        out.optional(member.blocked().map(|port| port.0));
        out.optional(member.entry().map(|port| port.0));
        out.sealed(member.packed_memory());
    }
}

fn write_step(out: &mut Writer, step: &Step, number: u32) {
    let situation = &step.situation;
    out.list(10);
    out.integer(number);
    out.optional(step.place.map(|place| place as u32));
    out.optional(shown(situation.label));
    out.integer(situation.labels);
    out.optional(Some(situation.round).filter(|it| *it != HIDDEN_ROUND));
    out.optional(situation.blocked.map(|port| port.0));
    out.optional(situation.entry.map(|port| port.0));
    out.integer(situation.exploration_rounds);
    out.integer(step.coins.state());
    match step.memory {
        Some(memory) => out.sealed(memory),
        None => out.none(),
    }
}

/// No agent has the label 0.
fn shown(label: Label) -> Option<u64> {
    Some(label.0).filter(|it| *it != 0)
}

/// The side of rdv while a child takes the steps.
#[derive(Clone)]
struct Talk {
    /// Those of each step.
    files: Vec<Option<Files>>,
    /// For the steps that have read.
    readers: BTreeMap<usize, Surroundings>,
    waiter: Option<Weak<()>>,
    was_debugged: bool,
}

#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "lowercase")]
enum Call {
    Read { name: String, step: usize },
    Debug { text: String },
}

#[derive(Deserialize)]
struct Replies {
    /// For each node.
    counts: Vec<usize>,
    bytes: usize,
    /// `None` if one of them holds what cannot travel.
    #[serde(skip)]
    by_node: Option<Vec<Vec<Reply>>>,
}

impl Talk {
    fn about(nodes: &[Node]) -> Talk {
        let steps = nodes.iter().flat_map(|(_, steps)| steps);
        Talk {
            files: steps.map(|step| step.files.clone()).collect(),
            readers: BTreeMap::new(),
            waiter: nodes[0].0.waiter.clone(),
            was_debugged: false,
        }
    }

    fn ask(
        &mut self,
        installation: &Installation,
        nodes: &[Node],
    ) -> Result<Vec<Vec<Reply>>, String> {
        loop {
            let is_careful = installation.needs_care();
            match installation
                .ask(&question(nodes, is_careful), self)?
                .by_node
            {
                Some(replies) => return Ok(replies),
                None if is_careful => return Err("its answer is damaged".into()),
                None => installation.take_care(),
            }
        }
    }

    fn reader(&mut self, step: usize) -> Result<&mut Surroundings, String> {
        let files = self.files.get(step).ok_or("there is no such step")?;
        let new = || Surroundings::default().with_files(files.clone());
        Ok(self.readers.entry(step).or_insert_with(new))
    }
}

impl Asker for Talk {
    type Call = Call;
    type Answer = Replies;

    fn serve(&mut self, call: Call) -> Result<Value, String> {
        Ok(match call {
            Call::Read { name, step } => json!(self.reader(step)?.try_read(&name)?),
            Call::Debug { text } => {
                self.was_debugged = true;
                json!(DEBUGGER.get().and_then(|terminal| terminal(&text)))
            }
        })
    }

    fn steps(&self) -> u64 {
        self.files.len() as u64
    }

    fn attached_bytes(answer: &Replies) -> usize {
        answer.bytes
    }

    fn attach(answer: &mut Replies, bytes: &[u8]) {
        let mut reader = Reader(bytes);
        let of_node = |count: &usize| (0..*count).map(|_| read_reply(&mut reader)).collect();
        answer.by_node = answer.counts.iter().map(of_node).collect();
    }

    fn is_worth_repeating(&self, answer: &Replies) -> bool {
        let mut replies = answer.by_node.iter().flatten().flatten();
        !self.was_debugged && replies.any(|it| !it.answer.is_error())
    }

    fn fail_where_different(first: &mut Replies, second: &Replies) {
        let nodes = (first.by_node.iter_mut().flatten()).zip(second.by_node.iter().flatten());
        for (ours, theirs) in nodes.flat_map(|(ours, theirs)| ours.iter_mut().zip(theirs)) {
            let (ours, mut theirs) = (&mut ours.answer, theirs.answer.clone());
            if ours.packed_memory != theirs.packed_memory {
                for answer in [&mut *ours, &mut theirs] {
                    answer.memory = (answer.packed_memory.as_deref())
                        .and_then(|it| json_of(it).as_object().cloned());
                }
            }
            if let Some(both) = ours.difference(&theirs).filter(|_| !ours.is_error()) {
                *ours = Answer::failure(two_ways(&both, STEP_PURITY));
            }
        }
    }

    fn waiter(&self) -> Option<Weak<()>> {
        self.waiter.clone()
    }
}

fn read_reply(reader: &mut Reader) -> Option<Reply> {
    reader.list()?;
    let mut answer = Answer::of_fields(reader.json()?);
    let mut memory = Packer(Vec::with_capacity(256));
    reader.pack(&mut memory)?;
    answer.packed_memory = Some(memory.0);
    answer.line = reader.integer()?.try_into().ok()?;
    Some(Reply {
        answer,
        draws: reader.integer()?.try_into().ok()?,
        reader: None,
    })
}
