//! `simulate`, and the page that replays it.

use std::ops::ControlFlow::{Break, Continue};

use anyhow::{Result, bail};
use rdv_agent_runtime::{Label, Round};
use rdv_dashboard::{
    Recording, Replay, Steps,
    internal::{check_replay, replay_data},
};
use rdv_flags::{RunFlags, topology::TopologyArgs};
use rdv_plan::{
    Move, result,
    rules::{Crossing, Step, Watcher},
};
use rdv_words::{command::simulate_command, run as text};

use crate::{answer::Answer, boundary, limits::PROGRESS_EVENTS};

pub fn run(answer: &mut Answer, flags: &RunFlags, draws: bool) -> Result<()> {
    let (request, plan) = flags.plan(TopologyArgs::planner, &[])?;
    if draws {
        check_replay(plan.graph(), request.agents.len())?;
    }
    let started = boundary::now_seconds();
    let mut onlooker = Onlooker {
        page: draws.then(|| (Recording::default(), Steps::new(&plan))),
        moves: 0,
        events: 0,
    };
    let (Continue(outcome) | Break(outcome)) = rdv_analysis::simulate_watched(&plan, &mut onlooker);
    let mut run = result::of_outcome(&plan, &outcome, request.settings, &request.agents);
    run.seconds = boundary::now_seconds() - started;
    answer.result = result::json(&run, None);
    answer.write_text(|out| text::write(out, plan.graph(), &run))?;
    answer.prints = run.prints.iter().map(text::print_line).collect();
    if let Some((recording, steps)) = onlooker.page {
        let command = simulate_command(&flags.topology.words(), &[], &run).unwrap_or_default();
        let replay = Replay::new(&run, &recording, command).with_steps(&run, steps);
        answer.page = Some(replay_data(plan.graph(), None, &[replay])?);
    }
    match &run.failure {
        Some(failure) => bail!(text::failure(&run, failure)),
        None => Ok(()),
    }
}

struct Onlooker {
    page: Option<(Recording, Steps)>,
    moves: u64,
    events: u64,
}

impl Onlooker {
    #[inline]
    fn count(&mut self, round: Round) {
        self.events += 1;
        if self.events.is_multiple_of(PROGRESS_EVENTS) {
            boundary::simulated(round.0, self.moves);
        }
    }

    #[inline]
    fn tried(&mut self, step: Move, failed: bool) {
        self.count(step.round);
        if let Some((recording, _)) = &mut self.page {
            recording.add(step.into(), failed);
        }
    }
}

impl Watcher for Onlooker {
    fn stepped(&mut self, step: Step) {
        self.count(step.round);
        if let Some((_, steps)) = &mut self.page {
            steps.push(step);
        }
    }

    #[inline]
    fn moved(&mut self, label: Label, crossing: Crossing) {
        self.moves += 1;
        self.tried(Move::of(label, crossing), false);
    }

    fn bounced(&mut self, label: Label, crossing: Crossing) {
        self.tried(Move::of(label, crossing), true);
    }
}
