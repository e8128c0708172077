//! Agents in Python. The binary brings their side of the talk, so it is not bound by the protocol
//! of other languages, and is made for speed.

mod inspection;
mod lineup;
mod marshal;
mod steps;

pub(crate) use self::{
    inspection::{Findings, Inspection},
    steps::{Reply, ask_briefly, ask_one},
};
pub use self::{lineup::Lineup, steps::offer_debugger};

macro_rules! bundle {
    ($($name:literal),*) => {
        concat!(
            include_str!("child/__init__.py"),
            "\n#module rdv.agent\n",
            include_str!("agent.py"),
            $("\n#module rdv._child.", $name, "\n", include_str!(concat!("child/", $name, ".py")),)*
        )
    };
}

/// All that a child runs. It goes in the environment, so that `ps` shows a short line.
pub(super) const SOURCES: &str = bundle!(
    "channel",
    "console",
    "crowd",
    "inspecting",
    "judging",
    "loading",
    "serving",
    "stepping"
);

/// The first entry of the path is the working folder, whose files must not stand in for `json`.
pub(super) const START: &str = "import os, sys; sys.path = [it for it in sys.path if it]; \
    side = os.environ.pop('RDV_PYTHON_SIDE'); \
    exec(compile(side.split('\\n#module ')[0], '<rdv>', 'exec')); start(side, *sys.argv[1:])";
