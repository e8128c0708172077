//! All that a user chooses for a run, apart from the graph and the agents.

use std::{collections::BTreeMap, fmt, str::FromStr};

use rdv_agent_runtime::{
    Algorithm, Custom, Timing,
    host::{AgentName, Code},
};

use crate::{Goal, ParseError, Powers, schedule};

/// The run flags. Start from [`Settings::default`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The algorithm.
    pub choice: Choice,
    /// The exploration.
    pub explore: Explore,
    /// The label space L; by default the largest label given, and at least 2.
    pub labels: Option<u64>,
    /// Use the variant for a simultaneous start, and refuse unequal delays.
    pub simultaneous: bool,
    /// Agents are absent until they wake.
    pub parachute: bool,
    /// Give up after this round.
    pub max_rounds: Option<u64>,
    /// More agents may join, so one is enough. It needs `labels`, and implies `parachute`.
    pub open: bool,
    /// What the run is for.
    pub goal: Goal,
    /// Each node has a board.
    pub boards: bool,
    /// Boards that are filled beforehand: a node's name, and a JSON object. Any implies `boards`.
    pub filled_boards: Vec<(String, String)>,
    /// Fixes the agents' random streams.
    pub seed: u64,
    /// Agents that run another algorithm than `choice`, by label.
    pub programs: BTreeMap<u64, Choice>,
    /// What the adversary does, as the lines of a file for `--schedule`.
    pub schedule: String,
    /// Draws a schedule from `seed` instead.
    pub adversary: Option<Powers>,
    /// Agents see which of their node's links are there.
    pub sense: bool,
    /// Agents see their node as it was when the round began.
    pub snapshot: bool,
    /// Agents see no label.
    pub anonymous: bool,
    /// A [`Choice::Script`] that says when the goal is reached. `goal` must not be `meet`.
    pub judge: Option<Choice>,
}

impl Settings {
    #[doc(hidden)]
    pub fn has_boards(&self) -> bool {
        self.boards || !self.filled_boards.is_empty()
    }

    #[doc(hidden)]
    pub fn has_schedule(&self) -> bool {
        self.adversary.is_some() || schedule::events(&self.schedule).next().is_some()
    }

    /// Whether each agent walks as it would alone until it meets another, as in the paper.
    #[doc(hidden)]
    pub fn leaves_agents_alone(&self) -> bool {
        // No `..`: a new setting must not compile until it is known to keep that so.
        let Settings {
            goal,
            boards,
            filled_boards,
            programs,
            judge,
            // `has_schedule` has these.
            schedule: _,
            adversary: _,
            // An agent that is alone gets the same from its program.
            sense: _,
            snapshot: _,
            anonymous: _,
            choice: _,
            explore: _,
            labels: _,
            simultaneous: _,
            parachute: _,
            max_rounds: _,
            open: _,
            seed: _,
        } = self;
        *goal == Goal::Meet
            && !boards
            && filled_boards.is_empty()
            && programs.is_empty()
            && judge.is_none()
            && !self.has_schedule()
    }

    /// The algorithm of the agent with this label.
    pub fn choice_of(&self, label: u64) -> &Choice {
        self.programs.get(&label).unwrap_or(&self.choice)
    }

    /// What a plan will warn of in the scripts, for a caller that has no plan yet.
    #[doc(hidden)]
    pub fn script_warnings(&self) -> Vec<String> {
        let warnings = self.choices().map(|choice| match choice {
            Choice::Script { name, source } => {
                Code::script(name, source).map_or(Vec::new(), |it| it.warnings(self.has_boards()))
            }
            Choice::Installed(name) => Code::installed(name.clone()).warnings(self.has_boards()),
            _ => Vec::new(),
        });
        warnings.flatten().collect()
    }

    pub(crate) fn choices(&self) -> impl Iterator<Item = &Choice> {
        [&self.choice].into_iter().chain(self.programs.values())
    }

    #[doc(hidden)]
    pub fn agents_start_absent(&self) -> bool {
        self.parachute || self.open
    }

    /// With a simultaneous start it makes no difference where the agents were before.
    #[doc(hidden)]
    pub fn timing(&self) -> Timing {
        if self.simultaneous {
            Timing::Simultaneous
        } else if self.agents_start_absent() {
            Timing::Parachute
        } else {
            Timing::Dormant
        }
    }
}

/// Which algorithm the agents run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// One of rdv's own.
    Builtin(Algorithm),
    /// A user's, in Rhai.
    Script {
        /// The file's name, for results and errors.
        name: String,
        /// The file's text.
        source: String,
    },
    /// The built-in one with the least proven time whose proven cost is at most this many moves.
    MaxCost(u64),
    /// A user's, in Rust. It can be simulated and checked, but cannot travel to a daemon.
    Custom(Custom),
    /// A user's, in a child process. Whoever steps it must have installed it.
    #[doc(hidden)]
    Installed(AgentName),
}

impl Default for Choice {
    fn default() -> Choice {
        Choice::Builtin(Algorithm::default())
    }
}

/// How agents explore, as `--explore` names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Explore {
    /// The shortest closed tour found.
    #[default]
    Auto,
    /// Port 0, on an oriented ring.
    Ring,
    /// A cycle through every node once.
    Hamiltonian,
    /// A cycle through every link once.
    Eulerian,
    /// A depth-first walk.
    Dfs,
    /// A map on which the start is not marked.
    UnmarkedMap,
    /// No map, only this bound on the number of nodes; by default their true number.
    Uxs(Option<u64>),
    /// No knowledge at all.
    Doubling,
}

const NAMES: [(&str, Explore); 8] = [
    ("auto", Explore::Auto),
    ("ring", Explore::Ring),
    ("hamiltonian", Explore::Hamiltonian),
    ("eulerian", Explore::Eulerian),
    ("dfs", Explore::Dfs),
    ("unmarked-map", Explore::UnmarkedMap),
    ("uxs", Explore::Uxs(None)),
    ("doubling", Explore::Doubling),
];

impl Explore {
    #[doc(hidden)]
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMES.iter().map(|(name, _)| *name)
    }
}

impl FromStr for Explore {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Explore, ParseError> {
        if let Some(size) = text.strip_prefix("uxs:") {
            let size = size.parse().ok().filter(|&size| size >= 2);
            let size = size.ok_or_else(|| ParseError::Size(text.to_owned()))?;
            return Ok(Explore::Uxs(Some(size)));
        }
        let named = NAMES.iter().find(|(name, _)| *name == text);
        (named.map(|&(_, explore)| explore)).ok_or_else(|| ParseError::Explore(text.to_owned()))
    }
}

impl fmt::Display for Explore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Explore::Uxs(Some(size)) = self {
            return f.pad(&format!("uxs:{size}"));
        }
        let named = NAMES.iter().find(|(_, explore)| explore == self);
        f.pad(named.expect("every exploration has a name").0)
    }
}
