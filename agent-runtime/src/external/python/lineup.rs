//! Steps that a child takes ahead of their turns. A question costs more than a step, so one is
//! asked for a whole round.
//!
//! The child shows each agent what it expects the earlier ones to have done. The turns are still
//! taken one by one, and an answer counts only if all before it went as expected.

use std::{collections::VecDeque, fmt, ptr};

use super::steps::{self, Reply, Step};
use crate::{
    Agent, Label, Surroundings, View, external::process::Installation, surroundings::Files,
};

/// All who are due on one node in one round, by rising label.
#[derive(Default)]
pub struct Lineup {
    waiting: VecDeque<Due>,
    /// A question has failed, so the rest are asked one at a time.
    has_failed: bool,
}

struct Due {
    agent: Agent,
    view: View,
    files: Option<Files>,
    /// With the [`Company::plain_turns`](crate::company::Company::plain_turns) that it expects.
    reply: Option<(Reply, u32)>,
}

impl Lineup {
    /// Adds a copy of an agent, as it will be at the start of its turn.
    pub fn push(&mut self, agent: Agent, view: View, files: Option<Files>) {
        self.waiting.push_back(Due {
            agent,
            view,
            files,
            reply: None,
        });
    }

    /// Whether it holds no agent.
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Has all of them read these files.
    pub fn set_files(&mut self, files: &Option<Files>) {
        (self.waiting.iter_mut()).for_each(|due| due.files.clone_from(files));
    }

    /// Asks for the first steps of all these nodes at once, before any of them is taken.
    pub fn ask_all(nodes: &mut [(&mut Lineup, Surroundings)]) {
        let first = nodes
            .iter()
            .find_map(|(lineup, _)| lineup.waiting.front().filter(|it| it.python().is_some()));
        let Some(agent) = first.map(|due| due.agent.clone()) else {
            return;
        };
        let installation = agent.next_python().expect("it was found by that");
        let (mut asked, mut places) = (Vec::new(), Vec::new());
        for (place, (lineup, here)) in nodes.iter_mut().enumerate() {
            let Some(due) = lineup.waiting.front() else {
                continue;
            };
            due.agent.begin_step(due.view, here);
            let steps = lineup.steps(installation, here);
            if !steps.is_empty() {
                asked.push((&*here, steps));
                places.push(place);
            }
        }
        if asked.iter().map(|(_, steps)| steps.len()).sum::<usize>() < 2 {
            return;
        }
        let Some(replies) = steps::ask_many(installation, &asked) else {
            return places
                .iter()
                .for_each(|place| nodes[*place].0.has_failed = true);
        };
        for (place, replies) in places.into_iter().zip(replies) {
            let (lineup, here) = &mut nodes[place];
            let (mut turns, mut replies) = (here.company.plain_turns(), replies.into_iter());
            for due in &mut lineup.waiting {
                due.reply = replies.next().map(|reply| (reply, turns));
                turns += u32::from(here.company.sees_turns());
            }
        }
    }

    /// Gives `here` the answer for the turn of `label`, if there is one that holds. If not, and if it
    /// `may_wait`, it asks for this step and those after it. Only then is an answer handed over
    /// after which the child must be asked again.
    pub fn hand_over(&mut self, label: Label, here: &mut Surroundings, may_wait: bool) {
        while self
            .waiting
            .pop_front_if(|due| due.agent.label < label)
            .is_some()
        {}
        let holds = |due: &Due| matches!(due.reply, Some((_, turns)) if turns == here.company.plain_turns());
        match self.waiting.front().filter(|due| due.agent.label == label) {
            Some(due) if holds(due) => {}
            Some(_) => {
                self.waiting
                    .iter_mut()
                    .map_while(|due| due.reply.take())
                    .for_each(drop);
                if may_wait && !self.has_failed {
                    Lineup::ask_all(&mut [(&mut *self, here.clone())]);
                }
            }
            None => return,
        }
        let reply = self.waiting[0]
            .reply
            .take_if(|(reply, _)| may_wait || reply.takes_time());
        here.ahead = reply.map(|(reply, _)| reply.into());
    }

    /// Its first steps that `installation` can take with no word from rdv in between.
    fn steps(&self, installation: &Installation, here: &Surroundings) -> Vec<Step<'_>> {
        // Anonymous agents are listed by their packed memories, which the child does not have.
        let is_foreseeable =
            here.own_place.is_some() && !(here.is_anonymous && here.company.sees_turns());
        let theirs = (self.waiting.iter())
            .take_while(|due| due.python().is_some_and(|it| ptr::eq(it, installation)));
        let theirs = theirs.take(if is_foreseeable { usize::MAX } else { 1 });
        let steps = theirs.map(
            |Due {
                 agent, view, files, ..
             }| {
                let place = here.company.place_of(agent.label);
                Step {
                    situation: agent.situation(*view),
                    coins: agent.coins(),
                    place,
                    memory: agent
                        .memory()
                        .filter(|_| place.is_none())
                        .map(|(packed, _)| packed),
                    files: files.clone(),
                }
            },
        );
        steps.collect()
    }
}

impl fmt::Debug for Lineup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.waiting.iter().map(|due| due.agent.label))
            .finish()
    }
}

impl Due {
    fn python(&self) -> Option<&Installation> {
        self.agent.next_python()
    }
}
