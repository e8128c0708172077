//! What a step can sense and change on its node.

use std::sync::{Arc, Weak};

use crate::{
    Label, Other, Port,
    company::Company,
    external::python::Reply,
    limits::{MAX_READING_BYTES, MAX_STEP_READING_BYTES},
    program::Interaction,
    random::Coins,
    readings::{Contents, is_plain_name},
    script::{Board, NO_BOARDS},
    touched::Touched,
};

/// Reads a file of the node, by its name.
pub type Files = Arc<dyn Fn(&str) -> Contents + Send + Sync>;

/// The node as one step finds it: who else is there, its board and its files.
///
/// A call that cannot be carried out fails the step, and with it the run. A step that fails changes
/// no board.
#[derive(Clone, Default)]
pub struct Surroundings {
    pub(crate) company: Company,
    /// `None` without `--boards`.
    pub(crate) board: Option<Board>,
    /// The node's true board, where the step sees a snapshot that lacks this round's earlier writes.
    pub(crate) unseen_board: Option<Board>,
    pub(crate) files: Option<Files>,
    /// The ports whose links are missing in this round, in order.
    missing: Vec<Port>,
    /// The node's degree, if the step senses its links.
    sensed_ports: Option<u32>,
    pub(crate) is_anonymous: bool,
    /// Where the agent is in the company.
    pub(crate) own_place: Option<usize>,
    pub(crate) coins: Coins,
    /// A file has one value for the whole step.
    pub(crate) readings: Vec<(String, Contents)>,
    pub(crate) fault: Option<String>,
    pub(crate) touched: Touched,
    /// Dangles once nobody waits for the step any more.
    pub(crate) waiter: Option<Weak<()>>,
    /// What a child has already answered for this step.
    pub(crate) ahead: Option<Box<Reply>>,
}

/// What a step has done to its node, and learnt from it.
#[derive(Debug, Default)]
pub struct Effects {
    /// The board, if the step has changed it.
    pub board: Option<Board>,
    /// The files that it has read, or failed to. Those that do not exist are left out.
    pub readings: Vec<(String, Contents)>,
    /// What it has depended on, even if it has failed.
    pub touched: Touched,
}

impl Surroundings {
    #[doc(hidden)]
    pub fn new(company: Company, board: Option<Board>, files: Option<Files>) -> Surroundings {
        let snapshot = company
            .snapshot()
            .filter(|it| board.as_ref().is_some_and(|board| board != *it));
        let (board, unseen_board) = match snapshot {
            Some(snapshot) => (Some(snapshot.clone()), board),
            None => (board, None),
        };
        Surroundings {
            company,
            board,
            unseen_board,
            files,
            ..Default::default()
        }
    }

    /// The links of these ports, which are in order, are missing in this round.
    #[doc(hidden)]
    pub fn with_missing(self, missing: Vec<Port>) -> Surroundings {
        Surroundings { missing, ..self }
    }

    pub(crate) fn begin_step(&mut self, label: Label, rules: Interaction, degree: u32) {
        self.own_place = self.company.place_of(label);
        self.sensed_ports = rules.sense.then_some(degree);
        self.is_anonymous = rules.anonymous;
    }

    /// With `--sense`: for each port, whether its link is there in this round.
    pub fn open(&self) -> Option<Vec<bool>> {
        let is_there = |port| self.missing.binary_search(&Port(port)).is_err();
        Some((0..self.sensed_ports?).map(is_there).collect())
    }

    pub(crate) fn latest_board(&self) -> Option<&Board> {
        self.unseen_board.as_ref().or(self.board.as_ref())
    }

    #[doc(hidden)]
    pub fn with_files(self, files: Option<Files>) -> Surroundings {
        Surroundings { files, ..self }
    }

    /// A child's step is ended when `waiter` is dropped.
    #[doc(hidden)]
    pub fn awaited_by(self, waiter: Weak<()>) -> Surroundings {
        let waiter = Some(waiter);
        Surroundings { waiter, ..self }
    }

    /// The other agents that were on this node at the end of the last round, by rising label, or with
    /// `--anonymous` by what JSON could say of them. With the goal `meet` there are none.
    pub fn others(&self) -> impl Iterator<Item = &Other> {
        (0..).map_while(|index| self.other(index))
    }

    /// The node's board as a JSON object, with what this step has written. It is empty without boards.
    pub fn board(&self) -> serde_json::Value {
        self.board.clone().unwrap_or_default().to_json()
    }

    /// Sets a key of the node's board. `null` erases it.
    pub fn write(&mut self, key: &str, value: impl Into<serde_json::Value>) {
        let value = value.into();
        let written = match self.board.as_mut() {
            Some(board) => ([board].into_iter().chain(&mut self.unseen_board))
                .try_for_each(|board| board.set_json(key, &value)),
            None => Err(NO_BOARDS.to_owned()),
        };
        self.unless_failed(written);
    }

    /// The text of a file in the node's folder, if there is one.
    pub fn read(&mut self, name: &str) -> Option<String> {
        let read = self.try_read(name);
        self.unless_failed(read)
    }

    /// A number from 0 to `bound` − 1, from this agent's own stream.
    pub fn random(&mut self, bound: u64) -> u64 {
        let drawn = self.try_random(bound.into());
        self.unless_failed(drawn)
    }

    fn unless_failed<T: Default>(&mut self, result: Result<T, String>) -> T {
        result.unwrap_or_else(|cause| {
            self.fault.get_or_insert(cause);
            T::default()
        })
    }

    /// `reader` has read for this step, and began with all that it had read before.
    pub(crate) fn take_readings_of(&mut self, reader: Surroundings) {
        self.readings = reader.readings;
        self.touched |= reader.touched;
    }

    pub(crate) fn other(&self, index: usize) -> Option<&Other> {
        self.company.other(self.own_place?, index)
    }

    pub(crate) fn try_random(&mut self, bound: i128) -> Result<u64, String> {
        match u64::try_from(bound) {
            Ok(bound @ 1..) => {
                self.touched |= Touched::COINS;
                Ok(self.coins.below(bound))
            }
            _ => Err(format!(
                "random({bound}) has no number to give; ask for 1 or more"
            )),
        }
    }

    pub(crate) fn try_read(&mut self, name: &str) -> Contents {
        if !is_plain_name(name) {
            return Err(format!(
                "cannot read {name:?}: give one plain file name, with no folder in it"
            ));
        }
        self.touched |= Touched::READINGS;
        if !self.readings.iter().any(|(read, _)| read == name) {
            let size = |(name, contents): &(String, Contents)| {
                // A name counts for at least so much, which bounds the files that a step can try.
                name.len().max(128)
                    + contents
                        .as_ref()
                        .map_or(0, |text| text.as_ref().map_or(0, String::len))
            };
            if self.readings.iter().map(size).sum::<usize>() + MAX_READING_BYTES
                > MAX_STEP_READING_BYTES
            {
                let limit = (MAX_STEP_READING_BYTES - MAX_READING_BYTES) >> 10;
                return Err(format!(
                    "cannot read {name:?}: this step has read more than {limit} KiB; read the rest in a later one"
                ));
            }
            let contents = self.files.as_ref().map_or(Ok(None), |read| read(name));
            self.readings.push((name.to_owned(), contents));
        }
        let (_, contents) = self
            .readings
            .iter()
            .find(|(read, _)| read == name)
            .expect("it has been read");
        contents
            .clone()
            .map_err(|cause| format!("cannot read {name:?}: {cause}"))
    }

    /// What a step has done that found the board `before`. One that failed has only read.
    pub(crate) fn into_effects(mut self, before: Option<Board>, failed: bool) -> Effects {
        self.readings.retain(|(_, contents)| *contents != Ok(None));
        Effects {
            board: (self.unseen_board.or(self.board))
                .filter(|board| !failed && Some(board) != before.as_ref()),
            readings: self.readings,
            touched: self.touched,
        }
    }
}
