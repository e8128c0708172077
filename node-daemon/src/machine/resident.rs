//! A party while it is on this node, and what one of its steps does.

use rdv_agent_runtime::{Action, Agent, Failure, Label, Port, Round, View, itinerary};
use rdv_proto::cluster::{Encounter, Hop, Log, Parked, Party, Print, Window};

use super::stay::Stay;
use crate::limits::FORECAST_ACTIONS;

pub struct Resident {
    /// Its `state` is out of date while the party is here: `agent` holds it.
    party: Party,
    agent: Agent,
    /// `None` while it is parked.
    window: Option<Window>,
    log: Log,
    pub slow_step: Option<SlowStepState>,
}

/// How far a step that proved slow has come. Until it is answered the resident does nothing else.
#[derive(Clone, Copy, PartialEq)]
pub enum SlowStepState {
    Queued,
    Computing,
}

pub enum Step {
    /// It takes too long to be taken here, and nothing has changed.
    Slow,
    /// Its stay has begun.
    Appeared,
    /// Its stay has grown.
    Stayed,
    Left(Port),
    Failed(String),
}

impl Resident {
    pub fn new(party: Party, agent: Agent, window: Option<Window>, log: Log) -> Self {
        Self {
            party,
            agent,
            window,
            log,
            slow_step: None,
        }
    }

    pub fn agent(&self) -> &Agent {
        &self.agent
    }

    pub fn view(&self, degree: u32) -> View {
        View {
            degree,
            entry: self.party.entry.map(Port),
        }
    }

    pub fn label(&self) -> Label {
        Label(self.party.label)
    }

    pub fn party(&self) -> &Party {
        &self.party
    }

    /// An absent party is not on the graph yet, so nobody can meet it.
    pub fn stay(&self) -> Option<Stay> {
        (!self.party.absent).then_some(Stay {
            since: Round(self.party.since),
            due: Round(self.party.due),
        })
    }

    pub fn is_parked(&self) -> bool {
        self.window.is_none()
    }

    pub fn grant(&mut self, window: Window) {
        self.window = Some(window);
    }

    pub fn may_act(&self) -> bool {
        let due = Round(self.party.due);
        self.window.is_some_and(|window| {
            window.steps > 0 && due <= Round(window.horizon) && due != Round::NEVER
        }) && self.slow_step.is_none()
    }

    /// Takes the action of round `due`.
    pub fn step(&mut self, degree: u32) -> Step {
        assert!(self.may_act(), "a party acts only within its window");
        let round = self.party.due;
        self.window.iter_mut().for_each(|window| window.steps -= 1);
        if std::mem::take(&mut self.party.absent) {
            (self.party.since, self.party.due) = (round, round + 1);
            return Step::Appeared;
        }
        let Some(answer) = self.agent.step_briefly(self.view(degree)) else {
            self.slow_step = Some(SlowStepState::Queued);
            return Step::Slow;
        };
        self.act(answer)
    }

    /// Goes on with the copy of its agent that has taken the slow step.
    pub fn finish_slow_step(&mut self, agent: Agent, answer: Result<Action, Failure>) -> Step {
        (self.agent, self.slow_step) = (agent, None);
        self.act(answer)
    }

    fn act(&mut self, answer: Result<Action, Failure>) -> Step {
        let round = self.party.due;
        self.log.prints.extend(
            self.agent
                .take_prints()
                .into_iter()
                .map(|text| Print { round, text }),
        );
        let action = match answer {
            Ok(action) => action,
            Err(failure) => return Step::Failed(failure.to_string()),
        };
        itinerary::push(&mut self.log.itinerary, action);
        self.party.due = action.next_due(Round(round)).0;
        let Action::Move(port) = action else {
            return Step::Stayed;
        };
        self.party.since = round;
        Step::Left(port)
    }

    pub fn into_hop(self) -> Hop {
        let party = Party {
            state: self.agent.encode(),
            entry: None,
            ..self.party
        };
        Hop {
            party: Some(party),
            window: self.window,
            log: Some(self.log),
        }
    }

    /// Ends its window, and says what the clock must hear.
    pub fn park(&mut self, encounter: Option<Encounter>, failure: Option<String>) -> Parked {
        self.window = None;
        let mut forecast = Vec::new();
        if failure.is_none() && Round(self.party.due) != Round::NEVER {
            for action in self.agent.forecast().take(FORECAST_ACTIONS) {
                itinerary::push(&mut forecast, action);
            }
        }
        let party = Party {
            state: self.agent.encode(),
            ..self.party.clone()
        };
        Parked {
            party: Some(party),
            log: Some(std::mem::take(&mut self.log)),
            forecast,
            encounter,
            failure,
        }
    }
}
