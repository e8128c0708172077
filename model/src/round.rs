//! One round: the crashes, the turns, the moves, then what follows from the arrivals.

use rdv_agent_runtime::{
    Action, Label, Round, Surroundings,
    host::{Board, Company, Lineup, Turn},
};
use rdv_topology::NodeId;

use crate::{
    Actor, Boards, Choice, Crossing, Goal, Leaving, Meeting, Member, Rules, Stay, Step, Stopped,
    Tally, Watcher, World, leader,
};

/// What a party has done in its turn.
pub struct Answer {
    /// Its action, or why its step failed.
    pub turn: Result<Turn, String>,
    /// Its node's board, if it has changed that.
    pub board: Option<Board>,
}

/// The end of a run in the middle of a round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failed {
    /// When.
    pub round: Round,
    /// The smallest label of those that failed.
    pub label: Label,
    /// Why.
    pub cause: String,
}

impl World {
    /// Plays the round of `choice`. If that fails or is stopped, nobody moves.
    ///
    /// # Panics
    /// Unless that is [`World::next_round`] of a run that has no [`World::ending`].
    #[inline]
    pub fn step(
        &mut self,
        rules: &Rules,
        choice: Choice,
        tally: &mut Tally,
        watcher: &mut impl Watcher,
    ) -> Result<Option<Failed>, Stopped> {
        self.begin_round(choice, watcher);
        let failed = self.ask_agents(rules, choice, watcher)?;
        if failed.is_none() {
            self.make_moves(rules, choice, tally, watcher);
        }
        Ok(failed)
    }

    /// The turns of a round, in which each agent sees those on its node.
    #[inline]
    pub fn ask_agents(
        &mut self,
        rules: &Rules,
        choice: Choice,
        watcher: &mut impl Watcher,
    ) -> Result<Option<Failed>, Stopped> {
        let mut companies = self.companies(rules, choice.round);
        let mut lineups = self.lineups(rules, choice, &mut companies);
        self.take_turns(choice, |party, boards| {
            let (company, lineup) = (on(&mut companies, party.node), on(&mut lineups, party.node));
            party.answer(rules, choice, boards, (company, lineup), watcher)
        })
    }

    /// Who sees whom in `round`, by node. With the goal `meet`, nobody shares one.
    #[inline]
    fn companies(&self, rules: &Rules, round: Round) -> Vec<(NodeId, Company)> {
        if rules.goal == Goal::Meet {
            return Vec::new();
        }
        let crowds = self.crowds(|party| party.stay.due == round && party.agent.asks_user_next());
        let company = |(node, crowd): (NodeId, Vec<usize>)| {
            let all = crowd.into_iter().map(|index| &self.members[index]);
            let all = all.map(|it| (&it.agent, it.stay.has_halted(), it.stay.entry));
            (node, Company::of(all, self.boards.get(node)))
        };
        crowds.into_iter().map(company).collect()
    }
}

/// What a list by rising node has for `node`.
#[inline]
pub(crate) fn on<T>(list: &mut [(NodeId, T)], node: NodeId) -> Option<&mut T> {
    let index = list.binary_search_by_key(&node, |(node, _)| *node);
    Some(&mut list[index.ok()?].1)
}

impl Member {
    /// What its step finds, in `company`.
    #[inline]
    pub(crate) fn surroundings(
        &self,
        rules: &Rules,
        choice: Choice,
        boards: &Boards,
        company: Company,
    ) -> Surroundings {
        let here = rules.surroundings(company, boards, (self.node, choice.round, self.label));
        match self.agent.program().interaction().sense {
            true => here.with_missing(choice.missing_ports(self.node)),
            false => here,
        }
    }

    /// Asks its agent, and shows the decision to those who act after it on its node.
    #[inline]
    fn answer(
        &mut self,
        rules: &Rules,
        choice: Choice,
        boards: &Boards,
        (company, lineup): (Option<&mut Company>, Option<&mut Lineup>),
        watcher: &mut impl Watcher,
    ) -> Result<Answer, Stopped> {
        watcher.go_on()?;
        let (node, round, holds) = (self.node, choice.round, &choice.fate(self.label).holds);
        let view = self
            .stay
            .begin_turn(&mut self.agent, rules.graph.degree(node), holds);
        let (turn, board) = if self.agent.asks_user_next() {
            let seen = company.as_deref().cloned().unwrap_or_default();
            let mut here = self.surroundings(rules, choice, boards, seen);
            if let Some(lineup) = lineup {
                lineup.hand_over(self.label, &mut here, true);
            }
            let (turn, effects) = self.agent.take_turn(view, here);
            let prints = self.agent.take_prints();
            watcher.stepped(Step {
                round,
                node,
                agent: &self.agent,
                turn: turn.as_ref().ok().copied(),
                board: effects.board.as_ref(),
                prints: &prints,
                readings: effects.readings.len(),
            });
            (turn, effects.board)
        } else {
            (self.agent.step(view).map(Turn::from), None)
        };
        match (&turn, company) {
            (Ok(turn), Some(company)) => company.note(
                &self.agent,
                *turn,
                self.stay.after(*turn, false, holds).has_halted(),
            ),
            (Ok(_), None) => {}
            // The request to stop may be what has ended the step.
            (Err(_), _) => watcher.go_on()?,
        }
        let turn = turn.map_err(|failure| failure.to_string());
        Ok(Answer { turn, board })
    }
}

impl<A: Actor> World<A> {
    /// The turns: each party that is due is asked, smallest label first. All are, even after one has
    /// failed, since their prints count. One that is held is not due: its `due` has skipped its holds.
    #[inline]
    pub fn take_turns<E>(
        &mut self,
        choice: Choice,
        mut ask: impl FnMut(&mut Member<A>, &Boards) -> Result<Answer, E>,
    ) -> Result<Option<Failed>, E> {
        let round = choice.round;
        assert!(
            self.round < round && round < Round::NEVER,
            "rounds only go forwards"
        );
        let (mut failure, mut first_writer) = (None, None);
        let members = self.members.iter_mut().enumerate();
        for (index, party) in members.filter(|(_, it)| it.stay.due == round && !it.stay.absent) {
            let Answer { turn, board } = ask(party, &self.boards)?;
            if let Some(board) = board {
                self.boards.set(party.node, board);
                first_writer.get_or_insert(party.label);
            }
            match turn {
                Ok(turn) => {
                    let (fate, mut fails) = (choice.fate(party.label), false);
                    if let Action::Move(port) = turn.action {
                        fails = choice.stops(fate, party.node, port)
                            || choice.events.is_some_and(|it| it.stalled >> index & 1 == 1);
                        party.leaving = Some(Leaving { port, fails });
                    }
                    party.stay = party.stay.after(turn, fails, &fate.holds);
                }
                Err(cause) => _ = failure.get_or_insert((party.label, cause)),
            }
        }
        let failure = failure.or_else(|| Some((first_writer?, self.boards.overflow()?)));
        Ok(failure.map(|(label, cause)| Failed {
            round,
            label,
            cause,
        }))
    }

    /// The moves: all happen at once, each member pays for its party's unless that fails, and absent
    /// agents whose delay is over appear.
    #[inline]
    pub fn make_moves(
        &mut self,
        rules: &Rules,
        choice: Choice,
        tally: &mut Tally,
        watcher: &mut impl Watcher,
    ) {
        let round = choice.round;
        for index in 0..self.members.len() {
            let leaving = match &self.members[index] {
                member if member.leads() => member.leaving,
                member => self.members[self.index_of(member.leader)].leaving,
            };
            let member = &mut self.members[index];
            if let Some(Leaving { port, fails }) = leaving {
                let crossing = Crossing::new(&rules.graph, round, member.node, port);
                if fails {
                    if member.leads() {
                        member.agent.move_failed(port);
                    }
                    watcher.bounced(member.label, crossing);
                    continue;
                }
                member.arrive(crossing);
                tally.count_moves(member.given, 1, round);
                watcher.moved(member.label, crossing);
                if choice.is_black_hole(crossing.to) {
                    member.lose(round, false, watcher);
                }
            } else if member.stay.absent && member.stay.due == round {
                member.stay.appear(&choice.fate(member.label).holds);
            }
        }
        self.members
            .iter_mut()
            .for_each(|member| member.leaving = None);
        (self.round, tally.last_played) = (round, round);
        self.settle(rules, tally);
    }

    /// Ends the present round where somebody has come in it: the node is visited, its listeners are
    /// due next, and with the goal `meet` its parties become one. Doing it again changes nothing.
    #[inline]
    pub fn settle(&mut self, rules: &Rules, tally: &mut Tally) {
        let round = self.round;
        let has_come = |party: &Member<A>| party.stay.has_come_in(round);
        if rules.goal == Goal::Explore || rules.judge.is_some() {
            for party in self.members.iter().filter(|party| has_come(party)) {
                self.visits.add(party.node);
            }
        }
        for (node, crowd) in self.crowds(has_come) {
            for &index in &crowd {
                let member = &mut self.members[index];
                let holds = &rules.choice(round).fate(member.label).holds;
                member.stay.listen_until(holds.pass(round, 1));
            }
            if rules.goal == Goal::Meet {
                tally.meetings.push(self.merge(node, &crowd));
            }
        }
    }

    /// The leader goes on as it would have alone, and the others' programs stop.
    #[cold]
    fn merge(&mut self, node: NodeId, crowd: &[usize]) -> Meeting {
        let met = crowd.iter().map(|&index| &self.members[index]);
        let leader = leader(met.map(|it| (it.delay, it.label))).expect("a crowd is not empty");
        let (round, mut labels) = (self.round, Vec::new());
        for member in self
            .members
            .iter_mut()
            .filter(|it| it.position() == Some(node))
        {
            labels.push(member.label);
            member.leader = leader;
            member.stay = match member.leads() {
                true => Stay {
                    since: round,
                    ..member.stay
                },
                false => Stay::CARRIED,
            };
        }
        Meeting {
            round,
            node,
            labels,
        }
    }
}

impl<A> Member<A> {
    #[inline]
    pub(crate) fn arrive(&mut self, crossing: Crossing) {
        self.node = crossing.to;
        if self.leads() {
            self.stay.entry = Some(crossing.entry);
        }
    }
}
