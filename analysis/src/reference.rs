//! The model, round by round and with no shortcut. Tests compare everything else with this.

use std::{collections::BTreeSet, sync::Arc};

use rdv_agent_runtime::{
    Action, Agent, Label, Port, Round, View,
    host::{Company, JudgedAgent, JudgedNode, Question, Scene, Turn},
};
use rdv_model::{Loss, Rounds, Schedule};
use rdv_plan::{AgentEnd, Boards, End, Goal, Meeting, Move, Outcome, Plan, Print};
use rdv_topology::{Graph, NodeId};

/// One agent. Those of a party all have its node, and only its leader is ever due.
#[derive(Clone)]
struct Member {
    agent: Agent,
    leader: Label,
    wakes: Round,
    due: Round,
    node: NodeId,
    entry: Option<Port>,
    /// For how many rounds it has listened.
    listening: Option<u64>,
    /// What it has decided in this round.
    turn: Option<Turn>,
    loss: Option<Loss>,
    /// The last round in which it took a turn.
    last_turn: Round,
    /// The most that its `this` has held, if it has one.
    memory_bits: Option<u64>,
}

struct Run<'a> {
    plan: &'a Plan,
    schedule: Arc<Schedule>,
    visited: BTreeSet<NodeId>,
    often_length: Option<u64>,
    failed_moves: Vec<Move>,
    round: Round,
    /// By label.
    members: Vec<Member>,
    boards: Boards,
    board_bits: u64,
    rest_round: Option<Round>,
    readings: u64,
    trace: Vec<Move>,
    meetings: Vec<Meeting>,
    prints: Vec<Print>,
}

/// The outcome and the trace. It takes time for every round, idle or not.
pub fn run(plan: &Plan) -> (Outcome, Vec<Move>) {
    let (outcome, trace, _) = run_with_failed_moves(plan);
    (outcome, trace)
}

/// The same, and the moves that failed.
#[doc(hidden)]
pub fn run_with_failed_moves(plan: &Plan) -> (Outcome, Vec<Move>, Vec<Move>) {
    let members = plan.starts().iter().map(|start| Member {
        agent: plan.agent(start),
        leader: start.label,
        wakes: Round(start.delay),
        due: Round(start.delay + 1),
        node: start.node,
        entry: None,
        listening: None,
        turn: None,
        loss: None,
        last_turn: Round(0),
        memory_bits: plan.agent(start).memory().map(|_| 0),
    });
    let mut run = Run {
        plan,
        schedule: plan.rules().schedule.clone().unwrap_or_default(),
        visited: BTreeSet::new(),
        often_length: None,
        failed_moves: Vec::new(),
        round: Round(0),
        members: members.collect(),
        boards: plan.boards().clone(),
        board_bits: plan.boards().largest_bits(),
        rest_round: None,
        readings: 0,
        trace: Vec::new(),
        meetings: Vec::new(),
        prints: Vec::new(),
    };
    run.members.sort_by_key(|member| member.agent.label());

    let goal = plan.goal();
    let (end, round, verdict) = loop {
        if goal == Goal::Meet
            && run.merge()
            && run
                .members
                .iter()
                .all(|it| it.leader == run.members[0].leader)
        {
            break (
                End::Met {
                    node: run.members[0].node,
                },
                run.round,
                Ok(()),
            );
        }
        let nodes = Vec::from_iter(
            run.members
                .iter()
                .filter(|it| run.is_present(it))
                .map(|it| it.node),
        );
        run.visited.extend(&nodes);
        match run.ending(BTreeSet::from_iter(&nodes).len()) {
            Ok(None) => {}
            Ok(Some((round, verdict))) => break (End::NotMet, round, verdict),
            Err(cause) => {
                break (
                    End::Failed {
                        label: Label(0),
                        cause,
                    },
                    run.round,
                    Ok(()),
                );
            }
        }
        let round = run.round.after(1);
        run.crash_and_hold(round);
        if let Some(failed) = run.act(round) {
            break (failed, round, Ok(()));
        }
        run.finish(round);
    };

    let count =
        |counts: &dyn Fn(&Move) -> bool| run.trace.iter().filter(|m| counts(m)).count() as u64;
    let cost = count(&|step| step.round > plan.origin());
    let moves = plan
        .starts()
        .iter()
        .map(|start| count(&|step| step.label == start.label))
        .collect();
    let agents = plan.starts().iter().map(|start| {
        let member = run
            .members
            .iter()
            .find(|it| it.agent.label() == start.label)
            .expect("each is a member");
        let node = run.is_present(member).then_some(member.node);
        let mut end = AgentEnd::of(&member.agent, node, member.loss);
        end.memory_bits = member.memory_bits;
        end
    });
    let (agents, reached) = (
        agents.collect(),
        (goal != Goal::Meet && end == End::NotMet).then_some(verdict.is_ok()),
    );
    let mut outcome = Outcome::new(plan, end, round, cost, moves, run.meetings, run.prints);
    (outcome.reached, outcome.agents) = (reached, agents);
    (outcome.boards, outcome.readings) = (run.boards, run.readings);
    (outcome.refused_by, outcome.last_played) = (verdict.err().flatten(), run.round);
    (outcome.rest_round, outcome.board_bits) = (run.rest_round, run.board_bits);
    (outcome, run.trace, run.failed_moves)
}

/// Whether the goal is reached and, if not, which function of the judge said so.
type Verdict = Result<(), Option<Question>>;

impl Member {
    fn has_halted(&self) -> bool {
        self.due == Round::NEVER && self.listening.is_none()
    }

    fn lose(&mut self, round: Round, crashed: bool) {
        let had_halted = self.has_halted();
        self.loss = Some(Loss {
            round,
            crashed,
            had_halted,
        });
        (self.due, self.listening) = (Round::NEVER, None);
    }
}

impl Run<'_> {
    /// Whether it is on the graph now.
    fn is_present(&self, member: &Member) -> bool {
        member.loss.is_none() && (!self.plan.parachute() || member.wakes <= self.round)
    }

    /// How the run ends with the round that is over, if it does. Agents stand on so many `nodes`.
    fn ending(&mut self, nodes: usize) -> Result<Option<(Round, Verdict)>, String> {
        let (goal, judge) = (self.plan.goal(), &self.plan.rules().judge);
        let judged = judge.as_ref().map(|judge| (judge, self.scene()));
        let ask = |question, length| match &judged {
            Some((judge, scene)) => judge
                .ask(question, scene, length)
                .map_err(|it| it.to_string()),
            None => Ok(None),
        };
        let says = |answer: &Option<Vec<bool>>, word| answer.iter().flatten().any(|it| *it == word);
        let last_move = self.trace.last().map_or(Round(0), |last| last.round);
        let survivors = self.members.iter().filter(|it| it.loss.is_none()).count();
        if says(&ask(Question::Always, None)?, false) {
            return Ok(Some((self.round, Err(Some(Question::Always)))));
        }
        if survivors == 0 {
            return Ok(Some((last_move, Err(None))));
        }
        let done = ask(Question::Done, None)?;
        let is_covered =
            |node| self.visited.contains(node) || self.schedule.black_holes.contains(node);
        if says(&done, true) || goal == Goal::Explore && self.plan.nodes().iter().all(is_covered) {
            return Ok(Some((self.round, Ok(()))));
        }
        let often = ask(Question::Often, self.often_length)?;
        self.often_length = often.as_ref().map(|it| it.len() as u64);
        if self.members.iter().all(|member| member.due == Round::NEVER) {
            let is_placed = goal == Goal::Halt
                || (goal == Goal::Gather && nodes == 1)
                || (goal == Goal::Disperse && nodes == survivors);
            let verdict = if !is_placed {
                Err(None)
            } else if says(&ask(Question::AtRest, None)?, false) {
                Err(Some(Question::AtRest))
            } else if says(&often, false) {
                Err(Some(Question::Often))
            } else {
                done.map_or(Ok(()), |_| Err(Some(Question::Done)))
            };
            let stopped = |it: &Member| it.loss.map_or(it.last_turn, |loss| loss.round);
            // A meeting can bring an agent to rest without a turn of its own.
            let met = self.meetings.last().map(|it| it.round);
            self.rest_round = self.members.iter().map(stopped).chain(met).max();
            return Ok(Some((last_move, verdict)));
        }
        Ok((Some(self.round.0) == self.plan.max_rounds()).then_some((self.round, Err(None))))
    }

    fn scene(&self) -> Arc<dyn Scene> {
        let judged = |it: &Member| JudgedAgent {
            label: it.agent.label(),
            node: self.is_present(it).then_some(it.node.0),
            memory: it
                .agent
                .memory()
                .map_or(Vec::new(), |(packed, _)| packed.to_vec()),
            halted: it.loss.map_or(it.has_halted(), |loss| loss.had_halted),
            lost: it.loss.is_some(),
        };
        Arc::new(Still {
            graph: self.plan.graph().clone(),
            agents: self.members.iter().map(judged).collect(),
            boards: self.boards.clone(),
            visited: self.visited.clone(),
            black_holes: self.schedule.black_holes.clone(),
        })
    }

    /// Whether `rounds`, as they were named, have this one or the one that it repeats.
    fn is_among(&self, rounds: Option<&Rounds>, mut round: Round) -> bool {
        while let Some((first, last)) = self.schedule.repeat.filter(|(_, last)| round > *last) {
            round.0 -= last.0 - first.0 + 1;
        }
        let mut spans = rounds.iter().flat_map(|it| it.spans());
        spans.any(|(first, last)| (*first..=*last).contains(&round))
    }

    fn is_missing(&self, node: NodeId, port: Port, round: Round) -> bool {
        let far = self.plan.graph().follow(node, port.0);
        let ends = [(node, port), (far.to, Port(far.entry))];
        ends.iter()
            .any(|end| self.is_among(self.schedule.blocks.get(end), round))
    }

    /// For a held agent, all that is to come is a round later.
    fn crash_and_hold(&mut self, round: Round) {
        for index in 0..self.members.len() {
            let label = self.members[index].agent.label();
            let survivors = self.members.iter().filter(|it| it.loss.is_none()).count();
            let crashes = self.schedule.crashes.get(&label) == Some(&round)
                && !(self.schedule.spares_last && survivors == 1);
            let is_held = self.is_among(self.schedule.fates.get(&label).map(|it| &it.holds), round);
            let member = &mut self.members[index];
            if crashes && member.loss.is_none() {
                member.lose(round, true);
            } else if is_held && round > member.wakes {
                member.due = member.due.after(1);
            } else if let Some(rounds) = &mut member.listening {
                *rounds += 1;
            }
        }
    }

    /// Everyone on `node`, if agents see each other: as they were `before` this round's turns, and
    /// with what those have changed.
    fn company(&self, node: NodeId, before: &(Vec<Member>, Boards)) -> Company {
        let apart = self.plan.goal() != Goal::Meet;
        let is_here = |it: &&Member| apart && it.node == node && self.is_present(it);
        let here = before.0.iter().filter(is_here);
        let seen = here.map(|it| (&it.agent, it.has_halted(), it.entry));
        let mut company = Company::of(seen, before.1.get(node));
        for member in self.members.iter().filter(is_here) {
            if let Some(turn) = member
                .turn
                .filter(|_| !self.plan.program().interaction().snapshot)
            {
                company.note(&member.agent, turn, member.has_halted());
            }
        }
        company
    }

    /// Steps everyone who is due, smallest label first. Nobody moves yet.
    fn act(&mut self, round: Round) -> Option<End> {
        let (mut failed, mut writers, mut before) = (None, Vec::new(), None);
        for index in 0..self.members.len() {
            if self.members[index].due != round {
                continue;
            }
            let (label, node) = (self.members[index].agent.label(), self.members[index].node);
            let degree = self.plan.graph().degree(node);
            let mut here = Default::default();
            if self.plan.program().has_users_code() {
                let before =
                    before.get_or_insert_with(|| (self.members.clone(), self.boards.clone()));
                let missing = (0..degree)
                    .map(Port)
                    .filter(|port| self.is_missing(node, *port, round));
                here = (self.plan.rules())
                    .surroundings(
                        self.company(node, before),
                        &self.boards,
                        (node, round, label),
                    )
                    .with_missing(missing.collect());
            }
            let member = &mut self.members[index];
            if let Some(rounds) = member.listening.take() {
                member.agent.pass_rounds(rounds);
            }
            let entry = member.entry;
            let (turn, effects) = member.agent.take_turn(View { degree, entry }, here);
            member.last_turn = round;
            if let Some(most) = &mut member.memory_bits {
                *most = member.agent.present_bits().max(*most);
            }
            match turn {
                Ok(turn) => {
                    (member.turn, member.listening) = (Some(turn), turn.listens.then_some(0));
                    member.due = match turn.action {
                        Action::Move(_) => round.after(1),
                        Action::Wait(rounds) => round.after(rounds),
                        Action::Halt => Round::NEVER,
                    };
                }
                Err(failure) => drop(failed.get_or_insert(End::Failed {
                    label,
                    cause: failure.to_string(),
                })),
            }
            if let Some(board) = effects.board {
                self.board_bits = self.board_bits.max(board.bits());
                self.boards.set(node, board);
                writers.push(label);
            }
            self.readings += effects.readings.len() as u64;
            let lines = member.agent.take_prints().into_iter();
            self.prints
                .extend(lines.map(|text| Print { round, label, text }));
        }
        let overflow = writers.first().zip(self.boards.overflow());
        failed.or(overflow.map(|(&label, cause)| End::Failed { label, cause }))
    }

    /// All moves take effect together. Whoever listens where somebody has come is due next.
    fn finish(&mut self, round: Round) {
        let chosen = Vec::from_iter(
            self.members
                .iter_mut()
                .map(|it| (it.agent.label(), it.turn.take())),
        );
        let mut reached = Vec::new();
        for index in 0..self.members.len() {
            let Member {
                leader,
                wakes,
                node: from,
                loss,
                ..
            } = self.members[index];
            if self.plan.parachute() && wakes == round && loss.is_none() {
                reached.push(from);
            }
            let turn = chosen
                .iter()
                .find(|(label, _)| *label == leader)
                .and_then(|it| it.1);
            let Some(Action::Move(port)) = turn.map(|it| it.action) else {
                continue;
            };
            let stalls = self.schedule.fates.get(&leader).map(|it| &it.stalls);
            let fails = self.is_among(stalls, round) || self.is_missing(from, port, round);
            let (member, end) = (
                &mut self.members[index],
                self.plan.graph().follow(from, port.0),
            );
            let (label, to, entry) = (member.agent.label(), end.to, Port(end.entry));
            let step = Move {
                round,
                label,
                from,
                port,
                to,
                entry,
            };
            if fails {
                self.failed_moves.push(step);
                if label == leader {
                    member.agent.move_failed(port);
                }
                continue;
            }
            (member.node, member.entry) = (to, Some(entry));
            self.trace.push(step);
            reached.push(to);
            if self.schedule.black_holes.contains(&to) {
                member.lose(round, false);
            }
        }
        for member in &mut self.members {
            if member.listening.is_some() && reached.contains(&member.node) {
                member.due = round.after(1);
            }
        }
        self.round = round;
    }

    /// Those present at one node become one party, led by the earliest woken, then the smallest label.
    fn merge(&mut self) -> bool {
        let (before, round) = (self.meetings.len(), self.round);
        for node in self
            .members
            .iter()
            .map(|it| it.node)
            .collect::<BTreeSet<_>>()
        {
            let present: Vec<usize> = (0..self.members.len())
                .filter(|&it| self.members[it].node == node && self.is_present(&self.members[it]))
                .collect();
            let here = || present.iter().map(|&it| &self.members[it]);
            if here().map(|it| it.leader).collect::<BTreeSet<_>>().len() < 2 {
                continue;
            }
            let (_, leader) = here()
                .map(|it| (it.wakes, it.agent.label()))
                .min()
                .expect("two are here");
            let labels = here().map(|it| it.agent.label()).collect();
            self.meetings.push(Meeting {
                round,
                node,
                labels,
            });
            for &index in &present {
                let member = &mut self.members[index];
                member.leader = leader;
                if member.agent.label() != leader {
                    (member.due, member.listening) = (Round::NEVER, None);
                }
            }
        }
        self.meetings.len() > before
    }
}

/// What a judge is shown.
struct Still {
    graph: Arc<Graph>,
    agents: Vec<JudgedAgent>,
    boards: Boards,
    visited: BTreeSet<NodeId>,
    black_holes: BTreeSet<NodeId>,
}

impl Scene for Still {
    fn agents(&self) -> &[JudgedAgent] {
        &self.agents
    }

    fn node_count(&self) -> u32 {
        self.graph.node_count() as u32
    }

    fn node(&self, index: u32) -> JudgedNode<'_> {
        let node = &NodeId(index);
        JudgedNode {
            name: self.graph.name(*node),
            board: self.boards.get(*node),
            black_hole: self.black_holes.contains(node),
        }
    }

    fn was_visited(&self, index: u32) -> bool {
        self.visited.contains(&NodeId(index))
    }

    fn neighbours(&self, index: u32) -> Vec<u32> {
        let ports = 0..self.graph.degree(NodeId(index));
        ports
            .map(|port| self.graph.follow(NodeId(index), port).to.0)
            .collect()
    }
}
