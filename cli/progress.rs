//! Progress on stderr: only on a terminal, and only once the work has taken a second.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rdv_client::Update;
use rdv_plan::result::has_own_agents;
use rdv_proto::operator::Run;

use crate::{
    result::print_line,
    terminal::{self, count, plain},
};

const QUIET_FOR: Duration = Duration::from_secs(1);
/// A healthy run can take a few seconds, as when its agents start Python on every node.
const HINT_AFTER: Duration = Duration::from_secs(5);
const REDRAW_EVERY: Duration = Duration::from_millis(100);

const RUN_TEMPLATE: &str = "{spinner} {wide_msg} {elapsed}";
const ENDLESS_HINT: &str = "still running; a script or a schedule may never let it end, and a run started with --max-rounds N gives up after round N";

/// Cleared when it is dropped.
pub struct Progress {
    pub bar: ProgressBar,
    drawer: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// `template` is indicatif's. `hint` is said once if the work takes long, terminal or not.
    pub fn start(template: &str, mut hint: Option<&'static str>) -> Self {
        let style = ProgressStyle::with_template(template).expect("our own template is valid");
        let bar = ProgressBar::hidden().with_style(style);
        let (done, finished) = mpsc::channel();
        let drawn = bar.clone();
        let drawer = thread::spawn(move || {
            if finished.recv_timeout(QUIET_FOR) != Err(RecvTimeoutError::Timeout) {
                return;
            }
            drawn.set_draw_target(ProgressDrawTarget::stderr());
            while finished.recv_timeout(REDRAW_EVERY) == Err(RecvTimeoutError::Timeout) {
                drawn.tick();
                if let Some(hint) = hint.take_if(|_| drawn.elapsed() >= HINT_AFTER) {
                    drawn.suspend(|| terminal::note(hint));
                }
            }
        });
        Self {
            bar,
            drawer: Some((done, drawer)),
        }
    }

    /// For a run, whose length nobody knows.
    pub fn of_run(may_never_end: bool) -> Self {
        Self::start(RUN_TEMPLATE, may_never_end.then_some(ENDLESS_HINT))
    }

    /// For a run that outlives this command. What is drawn stays on the screen after Ctrl-C.
    pub fn of_standing_run(run: &Run, cancel: &str) -> Self {
        let template = format!("{RUN_TEMPLATE}\n  {{prefix}}");
        let progress = Self::start(&template, hint_for(run));
        let id = run.id;
        let advice = format!("Ctrl-C leaves run {id} going; `{cancel} {id}` ends it");
        progress.bar.set_prefix(advice);
        progress
    }

    /// Shows news of a run on a cluster.
    pub fn show(&self, update: Update) {
        match update {
            Update::Printed(print) => self.note(print_line(print)),
            Update::Stands(run) => {
                self.show_round(run.round, run.agents.iter().map(|agent| agent.moves).sum());
            }
            Update::WaitsFor(causes) => {
                self.note(format_args!("waiting for {}", plain(&causes.join(" and "))));
            }
        }
    }

    pub fn show_round(&self, round: u64, moves: u64) {
        self.bar
            .set_message(format!("round {round}, {}", count(moves, "move")));
    }

    /// A line that stays, above the bar.
    pub fn note(&self, line: impl std::fmt::Display) {
        self.bar.suspend(|| terminal::note(line));
    }
}

/// A paced run is slow on purpose, so that it takes long says nothing about its script.
fn hint_for(run: &Run) -> Option<&'static str> {
    let settings = run.settings.as_ref()?;
    let is_paced = settings.open || settings.round_time_micros > 0;
    (has_own_agents(run) && settings.max_rounds.is_none() && !is_paced).then_some(ENDLESS_HINT)
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((done, drawer)) = self.drawer.take() {
            drop(done);
            let _ = drawer.join();
        }
        self.bar.finish_and_clear();
    }
}

#[cfg(test)]
mod tests {
    use rdv_proto::operator::{Settings, settings::Choice};

    use super::*;

    #[test]
    fn only_a_script_with_no_last_round_and_no_pace_is_said_to_be_perhaps_endless() {
        let hint = |change: fn(&mut Settings)| {
            let mut settings = Settings {
                choice: Some(Choice::Script(Default::default())),
                ..Default::default()
            };
            change(&mut settings);
            hint_for(&Run {
                settings: Some(settings),
                agents: vec![Default::default()],
                ..Default::default()
            })
        };
        assert_eq!(hint(|_| {}), Some(ENDLESS_HINT));
        assert_eq!(hint(|it| it.round_time_micros = 500_000), None);
        assert_eq!(hint(|it| it.open = true), None);
        assert_eq!(hint(|it| it.max_rounds = Some(9)), None);
        assert_eq!(hint(|it| it.choice = None), None);
    }
}
