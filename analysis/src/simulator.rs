//! The model in one process. It skips the rounds in which nobody acts.

use std::ops::ControlFlow::{self, Break, Continue};

use rdv_agent_runtime::{Action, Agent, Label, Port, Round, View};
use rdv_plan::{End, Meeting, Move, Outcome, Plan, Print, rules};
use rdv_topology::{Graph, NodeId};

/// Carries out `plan`. It returns unless [`Plan::may_never_end`].
pub fn simulate(plan: &Plan) -> Outcome {
    simulate_with(plan, |_| {})
}

/// Carries out `plan`, and shows `on_move` every move, by round and then label.
pub fn simulate_with(plan: &Plan, on_move: impl FnMut(Move)) -> Outcome {
    let (Continue(outcome) | Break(outcome)) = simulate_until(plan, || false, on_move);
    outcome
}

/// Like [`simulate_with`], but asks `must_stop` before each step of an agent. Once that is true it
/// must stay so; `Break` then holds the outcome as of the last whole round, as if that were the limit.
pub fn simulate_until(
    plan: &Plan,
    must_stop: impl Fn() -> bool,
    mut on_move: impl FnMut(Move),
) -> ControlFlow<Outcome, Outcome> {
    let mut run = Run::new(plan);
    let limit = plan.max_rounds().map_or(Round::NEVER, Round);
    let mut round = Round(0);
    // `None` if it was stopped.
    let end = loop {
        if run.crowded {
            run.merge(round);
            if let [party] = &run.parties[..] {
                break Some(End::Met { node: party.node });
            }
        }
        let (first, others_due) = run.first_due();
        let last_whole_round = round;
        round = run.parties[first].due;
        if round == Round::NEVER {
            round = run.last_move;
            break Some(End::NotMet);
        }
        if round > limit {
            round = limit;
            break Some(End::NotMet);
        }
        if others_due > round && !must_stop() {
            let until = limit.min(Round(others_due.0 - 1));
            if let Some(last) = run.roam(first, until, &must_stop, &mut on_move) {
                round = last;
                continue;
            }
        }
        match run.act(round, &must_stop) {
            Ok(None) => run.count_moves(round, &mut on_move),
            Ok(failed) => break failed,
            Err(Stopped) => {
                run.prints.retain(|print| print.round < round);
                round = last_whole_round;
                break None;
            }
        }
    };
    let mut moves = vec![0; run.members.len()];
    for member in &run.members {
        moves[member.given] = member.moves;
    }
    let outcome = |end| Outcome::new(plan, end, round, run.cost, moves, run.meetings, run.prints);
    match end {
        Some(end) => Continue(outcome(end)),
        None => Break(outcome(End::NotMet)),
    }
}

/// The caller asked to stop in the middle of a round.
struct Stopped;

struct Run<'a> {
    graph: &'a Graph,
    origin: Round,
    /// By their leaders' labels.
    parties: Vec<Party>,
    /// By label.
    members: Vec<Member>,
    /// How many parties each node holds.
    residents: Vec<u16>,
    /// Whether some node may hold two.
    crowded: bool,
    last_move: Round,
    cost: u64,
    meetings: Vec<Meeting>,
    prints: Vec<Print>,
}

struct Party {
    /// The leader.
    agent: Agent,
    delay: u64,
    /// Appearing is an absent agent's first action.
    present: bool,
    due: Round,
    node: NodeId,
    entry: Option<Port>,
    /// The last move's round, and the node and port by which it left.
    left: Option<(Round, NodeId, Port)>,
}

struct Member {
    label: Label,
    /// Its index in the plan.
    given: usize,
    /// Its party's index.
    party: usize,
    moves: u64,
}

impl<'a> Run<'a> {
    fn new(plan: &'a Plan) -> Run<'a> {
        let mut starts: Vec<_> = plan.starts().iter().enumerate().collect();
        starts.sort_by_key(|(_, start)| start.label);
        let mut run = Run {
            graph: plan.graph(),
            origin: plan.origin(),
            parties: Vec::with_capacity(starts.len()),
            members: Vec::with_capacity(starts.len()),
            residents: vec![0; plan.graph().node_count()],
            crowded: false,
            last_move: Round(0),
            cost: 0,
            meetings: Vec::new(),
            prints: Vec::new(),
        };
        for (given, start) in starts {
            let (absent, due) = rules::first_due(plan.parachute(), start.delay);
            run.members.push(Member {
                label: start.label,
                given,
                party: run.parties.len(),
                moves: 0,
            });
            run.parties.push(Party {
                agent: plan.agent(start),
                delay: start.delay,
                present: !absent,
                due,
                node: start.node,
                entry: None,
                left: None,
            });
            run.crowded |= !absent && enter(&mut run.residents, start.node);
        }
        run
    }

    /// A party that is due first, and when the next of the others is.
    #[inline]
    fn first_due(&self) -> (usize, Round) {
        let (mut first, mut due, mut others_due) = (0, Round::NEVER, Round::NEVER);
        for (index, party) in self.parties.iter().enumerate() {
            others_due = others_due.min(party.due.max(due));
            if party.due < due {
                (first, due) = (index, party.due);
            }
        }
        (first, others_due)
    }

    /// A shortcut for most moves of most runs: while the others stand still until round `until`,
    /// one party goes on along its tour until it finds one. Gives the round of its last move.
    #[inline]
    fn roam(
        &mut self,
        index: usize,
        until: Round,
        must_stop: impl Fn() -> bool,
        on_move: &mut impl FnMut(Move),
    ) -> Option<Round> {
        let party = &mut self.parties[index];
        let mut port = party.agent.step_on_tour()?;
        let (first, mut round, mut from) = (party.due, party.due, party.node);
        self.residents[from.index()] -= 1;
        let arrival = loop {
            let end = self.graph.follow(from, port.0);
            let (to, entry) = (end.to, Port(end.entry));
            for member in self.members.iter().filter(|member| member.party == index) {
                let label = member.label;
                on_move(Move {
                    round,
                    label,
                    from,
                    port,
                    to,
                    entry,
                });
            }
            let goes_on = round < until && self.residents[to.index()] == 0 && !must_stop();
            match goes_on.then(|| party.agent.step_on_tour()).flatten() {
                Some(next) => (port, from, round) = (next, to, Round(round.0 + 1)),
                None => break end,
            }
        };
        (party.node, party.entry) = (arrival.to, Some(Port(arrival.entry)));
        (party.due, self.last_move) = (round.after(1), round);
        self.crowded = enter(&mut self.residents, arrival.to);
        for member in self.members.iter_mut().filter(|m| m.party == index) {
            member.moves += round.0 - first.0 + 1;
            self.cost += round.0.saturating_sub(self.origin.0.max(first.0 - 1));
        }
        Some(round)
    }

    /// Steps every party that is due, even after one has failed, since their prints count.
    #[inline]
    fn act(&mut self, round: Round, must_stop: impl Fn() -> bool) -> Result<Option<End>, Stopped> {
        let mut failed = None;
        for party in self.parties.iter_mut().filter(|party| party.due == round) {
            if must_stop() {
                return Err(Stopped);
            }
            if !party.present {
                (party.present, party.due) = (true, round.after(1));
                self.crowded |= enter(&mut self.residents, party.node);
                continue;
            }
            let (label, ports) = (party.agent.label(), self.graph.ports(party.node));
            let (degree, entry) = (ports.len() as u32, party.entry);
            match party.agent.step(View { degree, entry }) {
                Ok(Action::Move(port)) => {
                    let end = ports[port.0 as usize];
                    self.residents[party.node.index()] -= 1;
                    self.crowded |= enter(&mut self.residents, end.to);
                    party.left = Some((round, party.node, port));
                    (party.node, party.entry) = (end.to, Some(Port(end.entry)));
                    party.due = round.after(1);
                }
                Ok(action) => party.due = action.next_due(round),
                Err(failure) => {
                    let cause = failure.to_string();
                    failed.get_or_insert(End::Failed { label, cause });
                }
            }
            for text in party.agent.take_prints() {
                self.prints.push(Print { round, label, text });
            }
        }
        Ok(failed)
    }

    /// Every member pays for its party's move.
    #[inline]
    fn count_moves(&mut self, round: Round, on_move: &mut impl FnMut(Move)) {
        for member in &mut self.members {
            let party = &self.parties[member.party];
            if let (Some((moved, from, port)), Some(entry)) = (party.left, party.entry)
                && moved == round
            {
                member.moves += 1;
                self.cost += u64::from(round > self.origin);
                self.last_move = round;
                on_move(Move {
                    round,
                    label: member.label,
                    from,
                    port,
                    to: party.node,
                    entry,
                });
            }
        }
    }

    /// Joins the parties that share a node now that all have moved.
    #[inline]
    fn merge(&mut self, round: Round) {
        self.crowded = false;
        loop {
            let nodes = self.parties.iter().map(|party| party.node);
            match nodes.filter(|node| self.residents[node.index()] > 1).min() {
                Some(node) => self.meet(round, node),
                None => return,
            }
        }
    }

    #[cold]
    fn meet(&mut self, round: Round, node: NodeId) {
        let here = |party: &Party| party.present && party.node == node;
        let met = self.parties.iter().filter(|party| here(party));
        let leader = rules::leader(met.map(|party| (party.delay, party.agent.label())));
        let leader = leader.expect("a crowded node has residents");

        let mut labels = Vec::new();
        let leaders = self.members.iter().map(|member| {
            let party = &self.parties[member.party];
            if !here(party) {
                return party.agent.label();
            }
            labels.push(member.label);
            leader
        });
        let leaders: Vec<Label> = leaders.collect();
        (self.parties).retain(|party| !here(party) || party.agent.label() == leader);
        for (member, leader) in self.members.iter_mut().zip(leaders) {
            member.party = (self.parties).partition_point(|party| party.agent.label() < leader);
        }
        self.residents[node.index()] = 1;
        self.meetings.push(Meeting {
            round,
            node,
            labels,
        });
    }
}

/// Counts an arrival, and tells whether somebody is there already.
#[inline]
fn enter(residents: &mut [u16], node: NodeId) -> bool {
    residents[node.index()] += 1;
    residents[node.index()] > 1
}
