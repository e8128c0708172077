//! One run's life: place the parties, grant a window, commit it, and again.

mod adversary;
mod grants;
mod join;
mod payloads;
mod timing;

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    time::Duration,
};

use bytes::Bytes;
use rdv_agent_runtime::{Label, Port, Round, host::memory_in};
use rdv_model::{Ending, Rules};
use rdv_proto::{
    Epoch, RunId,
    cluster::{Board, Order, Party, order},
    luggage::LuggageId,
    operator::{Failure, Outcome},
};
use rdv_store::internal::{RunRecord, Save};
use rdv_topology::NodeId;
use tracing::{error, info};

pub use self::join::Joiners;
use self::timing::Timing;
use super::{
    audit::Disagreement,
    commit::{Committed, Refusal},
    context::{Context, HearingId},
    ledger::{Ledger, needed_feature},
    pace::Pace,
    parking::Parking,
    setbacks::{Cause, Setbacks},
};

pub struct Run {
    pub id: RunId,
    pub epoch: Epoch,
    pub ledger: Ledger,
    pub luggage: BTreeMap<LuggageId, Bytes>,
    pub phase: Phase,
    pub reports: Reports,
    /// The end of a rest, or a phase's deadline.
    pub alarm: Option<Duration>,
    /// A join or a cancellation is being written, and nothing is granted meanwhile.
    pub held: bool,
    pub timing: Timing,
    setbacks: Setbacks,
    pace: Option<Pace>,
    /// The latest round that any window has reached into.
    granted: Round,
    /// Names what its parties carry of the schedule.
    schedule: Option<LuggageId>,
    /// What the judge has made of the last commit, once it has been heard.
    ruled: Option<Option<Ending>>,
}

pub enum Phase {
    /// Daemons have yet to say that the parties, and the `boards`, are there. Those that are
    /// `down` have not been asked in this epoch.
    Placing {
        down: BTreeSet<NodeId>,
        boards: BTreeSet<NodeId>,
    },
    /// The parties that are due act.
    Window(OpenWindow),
    /// All are parked, until the wall clock, the store or the memory budget lets the run go on.
    Resting,
    /// All are parked, and the judge is being heard.
    Judging(HearingId),
    /// All have met, and the meeting's daemon is sending their payloads.
    HandingOver(BTreeMap<LuggageId, Bytes>),
}

/// A window that has been granted, and not yet committed.
pub struct OpenWindow {
    pub first: Round,
    pub horizon: Round,
    /// The ports that its parties have left by, as far as the daemons have said.
    pub exits: BTreeSet<(NodeId, Port)>,
    /// What a party wrote on these is gone, even if the party itself got away.
    pub lost_daemons: BTreeSet<NodeId>,
}

/// What the daemons have said in the present phase.
#[derive(Default)]
pub struct Reports {
    /// The parties that have yet to report.
    awaited: BTreeSet<Label>,
    pub parkings: BTreeMap<Label, Parking>,
    /// The closed ports at which parties wait.
    pub blocked: BTreeSet<(NodeId, Port)>,
    /// What the parkings of a window take in memory.
    bytes: usize,
}

impl Reports {
    /// A party that is still on its way will report later, and be dropped then.
    fn nodes(&self) -> BTreeSet<NodeId> {
        let blocked = self.blocked.iter().map(|(node, _)| *node);
        self.parkings
            .values()
            .map(|it| it.node)
            .chain(blocked)
            .collect()
    }
}

impl Run {
    pub fn new(id: RunId, record: RunRecord, rules: Rules, context: &Context) -> Self {
        let ledger = Ledger::new(record.launch, rules, &record.checkpoint);
        let (launch, round) = (&ledger.launch, ledger.round());
        let program = LuggageId::parse(&launch.program).map(|id| (id, record.program));
        let schedule = adversary::schedule_luggage(&ledger.rules, &context.daemons);
        let schedule = schedule.map(|bytes| (LuggageId::of(&bytes), bytes));
        let mut run = Self {
            schedule: schedule.as_ref().map(|(id, _)| *id),
            ruled: None,
            id,
            epoch: Epoch(0),
            luggage: program.into_iter().chain(schedule).collect(),
            phase: Phase::Resting,
            reports: Reports::default(),
            alarm: None,
            held: false,
            timing: Timing::new(id, launch, context.sampler),
            setbacks: Setbacks::default(),
            pace: (launch.settings.as_ref()).and_then(|it| Pace::of(it, round, context.now)),
            granted: round,
            ledger,
        };
        run.stow(&record.payloads);
        run
    }

    /// Drops whatever was under way, and puts every party where the last commit left it.
    pub fn place(&mut self, context: &mut Context) {
        self.finish_window(context, false);
        self.clear_nodes(context, self.reports.nodes());
        let last_epoch = mem::replace(&mut self.epoch, context.next_epoch());
        assert!(
            self.epoch > last_epoch,
            "daemons tell leftovers by their older epoch"
        );
        self.ledger.seat_newcomers();
        let nodes = self.held_nodes();
        let (up, down): (BTreeSet<_>, _) =
            nodes.partition(|node| context.network.is_attached(*node));
        let world = self.ledger.world();
        self.reports.awaited = world.parties().map(|party| party.label).collect();
        let boards = world.boards.nodes().collect();
        self.enter(context, Phase::Placing { down, boards });
        if self.reports.awaited.is_empty() {
            // Nobody has survived, so no daemon has anything to say.
            return self.commit(context);
        }
        self.place_on(context, |node| up.contains(&node));
    }

    /// Why the daemon of `node` cannot take part, if it is too old.
    pub fn lack_of(&self, context: &Context, node: NodeId) -> Option<String> {
        let needed = needed_feature(&self.ledger.launch);
        let lacked = needed.filter(|it| context.network.lacks(node, *it))?;
        Some(context.network.describe_lack(node, lacked))
    }

    /// The nodes that hold a party or a board, as of the last commit.
    fn held_nodes(&self) -> impl Iterator<Item = NodeId> {
        let world = self.ledger.world();
        world
            .parties()
            .map(|party| party.node)
            .chain(world.boards.nodes())
    }

    pub fn place_on(&mut self, context: &mut Context, chosen: impl Fn(NodeId) -> bool) {
        let lack =
            (self.held_nodes().filter(|it| chosen(*it))).find_map(|it| self.lack_of(context, it));
        if let Some(lack) = lack {
            return self.fail(context, lack);
        }
        let (world, run, epoch) = (self.ledger.world(), self.id.0, self.epoch.0);
        for node in world.boards.nodes().filter(|node| chosen(*node)) {
            let packed = world.boards.get(node).packed().to_vec();
            let board = Some(Board { run, epoch, packed });
            context.send_order(
                node,
                Order {
                    board,
                    ..Default::default()
                },
            );
        }
        let leaders = world.parties().filter(|it| chosen(it.node));
        let packed = |leader| self.ledger.progress.party(&self.ledger.launch, leader);
        let mut parties = Vec::from_iter(leaders.map(|it| (it.node, packed(it))));
        // Lone agents first, then the parties that have formed.
        parties.sort_by_key(|(_, party)| party.members);
        for (node, party) in parties {
            context.send(
                node,
                order::Kind::Place(Party {
                    run,
                    epoch,
                    schedule: self.schedule.map(|id| id.to_vec()).unwrap_or_default(),
                    ..party
                }),
            );
        }
    }

    pub fn recover(&mut self, context: &mut Context, cause: Cause) {
        self.commit_idle_rounds(context.now);
        context.counts.recoveries.count(cause);
        self.time_recovery(context.now, cause);
        if let Phase::Window(_) = self.phase {
            self.setbacks.window_undone(cause, context.now);
        }
        info!(
            ?cause,
            round = self.ledger.round().0,
            "going back to the last commit"
        );
        self.place(context);
    }

    pub fn handle_alarm(&mut self, context: &mut Context) {
        if let Phase::Resting = self.phase {
            return self.advance(context);
        }
        self.setbacks.deadline = self.setbacks.deadline.saturating_mul(2);
        self.recover(context, Cause::Deadline);
    }

    /// Returns whether the report was awaited.
    pub fn handle_parking(&mut self, context: &mut Context, parking: Parking) -> bool {
        if !self.reports.awaited.remove(&parking.label) {
            return false;
        }
        let fits =
            !matches!(self.phase, Phase::Window(_)) || self.charge_report(context, parking.bytes());
        self.reports.parkings.insert(parking.label, parking);
        if fits {
            self.commit_if_complete(context);
        } else {
            self.place(context);
        }
        true
    }

    /// Charges the run for one more report of its window, and returns whether that fits.
    fn charge_report(&mut self, context: &mut Context, bytes: usize) -> bool {
        let charged = self.window_bytes();
        self.reports.bytes += bytes;
        let more = self.reports.bytes.saturating_sub(charged);
        let fits = more == 0 || context.memory.may_grow(self.id, more);
        if !fits {
            self.setbacks.refused_bytes = self.reports.bytes;
            context.counts.windows_without_room += 1;
        }
        fits
    }

    pub fn window_bytes(&self) -> usize {
        match self.phase {
            // What it has waited for stays its own, so each try at a window gets further.
            Phase::Window(_) => self.reports.bytes.max(self.setbacks.refused_bytes),
            _ => 0,
        }
    }

    pub fn handle_board(&mut self, context: &mut Context, node: NodeId) {
        if let Phase::Placing { boards, .. } = &mut self.phase
            && boards.remove(&node)
        {
            self.commit_if_complete(context);
        }
    }

    fn commit_if_complete(&mut self, context: &mut Context) {
        let awaits_board =
            matches!(&self.phase, Phase::Placing { boards, .. } if !boards.is_empty());
        if self.reports.awaited.is_empty() && !awaits_board {
            self.commit(context);
        }
    }

    fn commit(&mut self, context: &mut Context) {
        let (horizon, lost) = match &mut self.phase {
            Phase::Window(window) => (window.horizon, mem::take(&mut window.lost_daemons)),
            Phase::Placing { .. } => (self.ledger.round(), BTreeSet::new()),
            _ => unreachable!("reports are awaited only in a placement or a window"),
        };
        let (strayed_to, reports) = (self.reports.nodes(), mem::take(&mut self.reports));
        assert!(reports.awaited.is_empty(), "every party has parked");
        (self.ledger.is_unsaved, self.ruled) = (true, None);
        self.ledger.progress.met_old_daemon |= context.network.has_outdated_daemon();
        let verdict = self.ledger.commit(horizon, &lost, reports.parkings);
        self.finish_window(context, verdict.is_ok());
        if let Ok(Committed::Failed) | Err(_) = verdict {
            self.clear_nodes(context, strayed_to);
        } else if let Phase::Window(_) = self.phase {
            self.setbacks.window_committed();
        }
        match verdict {
            // A new epoch replaces the parties that met by the one that they have become.
            Ok(Committed::Merged) if !self.ledger.has_met() => self.place(context),
            Ok(Committed::Merged | Committed::Plainly) => self.advance(context),
            Ok(Committed::Failed) => self.end(context, Outcome::Failed),
            Err(Refusal::Overshot(round)) => {
                self.setbacks.failing_round = Some(round);
                self.place(context);
            }
            Err(Refusal::CutShort) => self.place(context),
            Err(Refusal::BoardLost(node)) => self.recover(context, Cause::NodeLost(node)),
            Err(Refusal::Audit(Disagreement(what))) => {
                self.fail(
                    context,
                    format!("the clock's audit failed, which is a bug in rdv: {what}"),
                );
            }
        }
    }

    /// Decides what comes next, now that every party is parked.
    pub fn advance(&mut self, context: &mut Context) {
        assert!(self.reports.awaited.is_empty(), "nobody is on the way");
        if self.held {
            return self.rest(None);
        }
        if self.ledger.has_newcomers() {
            return self.place(context);
        }
        let (world, rules) = (self.ledger.world(), &self.ledger.rules);
        if self.ruled.is_none()
            && let Some(hearing) = world
                .hearing(rules, |it| memory_in(&it.state).0)
                .filter(|_| !world.has_begun_round())
        {
            return self.ask_judge(context, hearing);
        }
        let ending = self.ruled.unwrap_or_else(|| world.ending(rules));
        let has_rounds_left = match ending {
            Some(Ending::Met(_)) => return self.hand_over(context),
            Some(Ending::Explored | Ending::Broken | Ending::NoSurvivor | Ending::Done) => false,
            // Somebody may still join.
            Some(Ending::AtRest { .. }) => self.ledger.is_open(),
            Some(Ending::OutOfRounds) | None => true,
        };
        if let Some(pace) = self.pace.as_ref().filter(|_| has_rounds_left) {
            let begins = pace.time_of(world.next_round(rules).min(rules.last_round()));
            if begins.is_none_or(|time| time > context.now) {
                return self.rest(begins);
            }
        }
        if let Some(ending) = ending {
            let verdict = world.verdict(ending, rules, &self.ledger.progress.tally);
            let progress = &mut self.ledger.progress;
            (progress.world.round, progress.reached) = (verdict.round, verdict.reached);
            progress.rest_round = verdict.rest_round;
            progress.refused_by = verdict.refused_by.map(|it| it.to_string());
            return self.end(context, Outcome::NotMet);
        }
        if world.next_crash(rules) <= world.next_due() {
            return self.crash(context);
        }
        let (bytes, more) = (self.ledger.grown_bytes(), self.setbacks.refused_bytes);
        if self.ledger.awaits_store() || !context.memory.admit(self.id, bytes, more) {
            return self.rest(None);
        }
        self.grant(context);
    }

    fn enter(&mut self, context: &Context, phase: Phase) {
        self.phase = phase;
        self.restart_deadline(context);
    }

    pub fn restart_deadline(&mut self, context: &Context) {
        self.alarm = match &self.phase {
            Phase::Resting => self.alarm,
            // A judge has limits of its own.
            Phase::Judging(_) => None,
            // Trying again would bring no daemon back.
            Phase::Placing { down, .. } if !down.is_empty() => None,
            _ => context.now.checked_add(self.setbacks.deadline),
        };
    }

    fn rest(&mut self, until: Option<Duration>) {
        self.phase = Phase::Resting;
        self.alarm = until;
    }

    /// The latest round that is over. In a paced run, idle rounds pass without a window.
    pub fn current_round(&self, now: Duration) -> Round {
        match (&self.pace, &self.phase) {
            (Some(pace), Phase::Resting) if !self.held => pace
                .round_at(now)
                .min(Round(
                    self.ledger.world().next_round(&self.ledger.rules).0 - 1,
                ))
                .min(self.ledger.rules.last_round())
                .max(self.ledger.round()),
            _ => self.ledger.round(),
        }
    }

    /// Whether a save would hold anything new.
    pub fn has_progress(&self, now: Duration) -> bool {
        self.ledger.is_unsaved || self.current_round(now) > self.ledger.round()
    }

    /// Without this, a restart or a recovery in a long wait would begin the wait again.
    pub fn commit_idle_rounds(&mut self, now: Duration) {
        self.ledger.is_unsaved = self.has_progress(now);
        self.ledger.progress.world.round = self.current_round(now);
    }

    pub fn waiting_for(&self, context: &Context) -> Vec<String> {
        let network = &context.network;
        let down = self.held_nodes().filter(|node| !network.is_attached(*node));
        let obstacles = (self.reports.blocked.iter())
            .filter_map(|(node, port)| network.describe_obstacle(*node, *port));
        let store = self
            .ledger
            .awaits_store()
            .then(|| "the clock's store".to_owned());
        let causes: BTreeSet<String> = down
            .map(|node| network.graph().describe(node))
            .chain(obstacles)
            .chain(store)
            .chain(context.memory.describe(self.id))
            .chain(self.setbacks.describe(network, context.now))
            .collect();
        causes.into_iter().collect()
    }

    pub fn fail(&mut self, context: &mut Context, cause: String) {
        error!(cause, "the run has failed");
        self.ledger.progress.failure = Some(Failure {
            cause,
            ..Default::default()
        });
        self.end(context, Outcome::Failed);
    }

    pub fn end(&mut self, context: &mut Context, outcome: Outcome) {
        assert!(self.ledger.is_running(), "a run ends once");
        self.finish_window(context, false);
        self.finish_recovery(context, matches!(outcome, Outcome::Met | Outcome::NotMet));
        let mut nodes = self.reports.nodes();
        nodes.extend(self.held_nodes());
        self.clear_nodes(context, nodes);
        self.ledger.progress.outcome = outcome;
        self.ledger.close_schedule();
        // A cancellation can come when only some have been handed over.
        let payloads = if outcome == Outcome::Met {
            self.handed_over()
        } else {
            Vec::new()
        };
        info!(?outcome, round = self.ledger.round().0, "ended");
        context.end_run(Save {
            payloads,
            ..self.ledger.save(self.id)
        });
    }

    fn clear_nodes(&mut self, context: &mut Context, nodes: BTreeSet<NodeId>) {
        nodes
            .into_iter()
            .for_each(|node| context.forget(node, self.id, self.epoch));
        self.reports = Reports::default();
    }
}
