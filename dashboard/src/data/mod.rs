//! What the pages are told, as JSON. `assets/types.js` describes the same shapes.

mod adversary;
mod network;
mod run;
mod schedule;
mod scripts;
mod source;
mod track;
mod tradeoff;

use rdv_agent_runtime::{Label, Round};
use rdv_plan::rules::{self, Schedule};
use rdv_proto::operator::{self, Run};
use serde::{Serialize, Serializer};

use self::{adversary::Adversary, scripts::Scripts, track::Track};
pub use self::{network::Network, run::Summary, tradeoff::TradeoffPoint};
use crate::{Recording, Steps, steps::is_scheduled};

/// A number that may be too large for JavaScript's, and so goes as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Big(pub u64);

impl Serialize for Big {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

/// One run, ready to be shown.
#[derive(Debug, Serialize)]
pub struct Replay {
    title: Option<String>,
    command: String,
    run: Summary,
    meetings: Vec<Meeting>,
    prints: Vec<(Big, Big, String)>,
    /// In the order of the run's agents.
    tracks: Vec<Track>,
    gap: Option<Gap>,
    scripts: Option<Scripts>,
    /// `None` also if the run's schedule is not known.
    adversary: Option<Adversary>,
}

#[derive(Debug, Serialize)]
struct Meeting {
    round: Big,
    node: String,
    labels: Vec<Big>,
    leader: Big,
}

/// The rounds after `after`, up to `until`, whose moves are left out.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct Gap {
    after: Big,
    until: Big,
    moves: Big,
    failed_moves: Big,
}

impl Replay {
    /// A run with its moves, and the command that reproduces it, which is empty if none does.
    pub fn new(run: &Run, recording: &Recording, command: String) -> Replay {
        let meetings = run.meetings.iter().map(|meeting| Meeting {
            round: Big(meeting.round),
            node: meeting.node.clone(),
            labels: meeting.labels.iter().copied().map(Big).collect(),
            leader: Big(leader(run, meeting)),
        });
        let prints = (run.prints.iter()).map(|it| (Big(it.round), Big(it.label), it.text.clone()));
        let moves = Big(recording.moves_left_out());
        let failed_moves = Big(recording.left_out.values().map(|it| it.failed_moves).sum());
        let mut replay = Replay {
            title: None,
            command,
            run: Summary::of(run),
            meetings: meetings.collect(),
            prints: prints.collect(),
            tracks: track::tracks(run, recording),
            gap: recording.gap().map(|(after, until)| Gap {
                after: Big(after),
                until: Big(until),
                moves,
                failed_moves,
            }),
            scripts: None,
            adversary: None,
        };
        if !is_scheduled(run) {
            replay.lay_out_blocks(run, &Schedule::default());
        }
        replay
    }

    /// Adds what the scripts and the adversary of the same `run` did.
    #[doc(hidden)]
    #[must_use]
    pub fn with_steps(mut self, run: &Run, mut steps: Steps) -> Replay {
        let schedule = steps.schedule.take();
        self.scripts = Scripts::of(run, steps);
        if let Some(schedule) = schedule {
            self.adversary = Some(Adversary::of(run, &schedule, self.last_round(run)));
            self.lay_out_blocks(run, &schedule);
        }
        self
    }

    pub(crate) fn agents(&self) -> usize {
        self.tracks.len()
    }

    /// A run that comes to rest names the round of its last move, but more may happen after that.
    fn last_round(&self, run: &Run) -> Round {
        let steps = self.scripts.as_ref().and_then(Scripts::last_decision_round);
        let losses = run.agents.iter().filter_map(|it| it.lost);
        let bounces = self.tracks.iter().filter_map(Track::last_bounce_round);
        Round(losses.chain(bounces).chain(steps).fold(run.round, u64::max))
    }

    fn lay_out_blocks(&mut self, run: &Run, schedule: &Schedule) {
        let (settings, last) = (rdv_plan::result::settings(run), self.last_round(run));
        let gap = self.gap.as_ref().map(|it| (it.after.0, it.until.0));
        for (track, agent) in self.tracks.iter_mut().zip(&run.agents) {
            let holds = adversary::holds_of(schedule, agent.label, last);
            track.blocks = schedule::blocks(run, &settings, agent, track, &holds, gap);
        }
    }

    /// Names the run among others on a page, such as "Worst time".
    #[must_use]
    pub fn titled(mut self, title: impl Into<String>) -> Replay {
        self.title = Some(title.into());
        self
    }
}

fn leader(run: &Run, meeting: &operator::Meeting) -> u64 {
    let members = (run.agents.iter()).filter(|it| meeting.labels.contains(&it.label));
    rules::leader(members.map(|it| (it.delay, Label(it.label)))).map_or(0, |label| label.0)
}
