//! Progress on stderr: only on a terminal, and only once the work has taken a second.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rdv_client::Update;

use crate::{
    result::print_line,
    terminal::{self, plain},
};

const QUIET_FOR: Duration = Duration::from_secs(1);
const REDRAW_EVERY: Duration = Duration::from_millis(100);

const RUN_TEMPLATE: &str = "{spinner} {wide_msg} {elapsed}";
const ENDLESS_HINT: &str = "still running; a script may never end, and a run started with --max-rounds N gives up after round N";

/// Cleared when it is dropped.
pub struct Progress {
    bar: ProgressBar,
    drawer: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// `template` is indicatif's. `hint` is said once when the bar appears, terminal or not.
    pub fn start(template: &str, hint: Option<&'static str>) -> Self {
        let style = ProgressStyle::with_template(template).expect("our own template is valid");
        let bar = ProgressBar::hidden().with_style(style);
        let (done, finished) = mpsc::channel();
        let drawn = bar.clone();
        let drawer = thread::spawn(move || {
            if finished.recv_timeout(QUIET_FOR) != Err(RecvTimeoutError::Timeout) {
                return;
            }
            hint.into_iter().for_each(terminal::note);
            drawn.set_draw_target(ProgressDrawTarget::stderr());
            while finished.recv_timeout(REDRAW_EVERY) == Err(RecvTimeoutError::Timeout) {
                drawn.tick();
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
    pub fn of_standing_run(may_never_end: bool, run: u64, cancel: &str) -> Self {
        let template = format!("{RUN_TEMPLATE}\n  {{prefix}}");
        let progress = Self::start(&template, may_never_end.then_some(ENDLESS_HINT));
        let advice = format!("Ctrl-C leaves run {run} going; `{cancel} {run}` ends it");
        progress.bar.set_prefix(advice);
        progress
    }

    pub fn bar(&self) -> &ProgressBar {
        &self.bar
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
            .set_message(format!("round {round}, {moves} moves"));
    }

    /// A line that stays, above the bar.
    pub fn note(&self, line: impl std::fmt::Display) {
        self.bar.suspend(|| terminal::note(line));
    }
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
