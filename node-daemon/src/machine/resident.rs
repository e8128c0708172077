//! A party while it is on this node, and what one of its steps does.

use std::sync::Arc;

use prost::Message;
use rdv_agent_runtime::{
    Action, Agent, Label, Port, Round, Surroundings,
    host::{Board, Effects, Interaction, Lineup, LookAhead, Taken, Touched, Turn},
    itinerary,
};
use rdv_model::{Fate, LocalSchedule, Stay};
use rdv_proto::cluster::{self, Encounter, Hop, Log, Parked, Party, Print, Window};

use crate::limits::{FORECAST_ACTIONS, SOLO_EFFECT_BYTES};

pub struct Resident {
    /// As it came. While the party is here, `stay` and `agent` hold all that changes.
    party: Party,
    pub stay: Stay,
    agent: Agent,
    schedule: Option<Arc<LocalSchedule>>,
    /// `None` while it is parked.
    window: Option<Window>,
    log: Log,
    pub slow_step: Option<SlowStepState>,
    /// It has taken the last step of its window, and parks once this is done.
    look_ahead: Option<Box<LookAhead>>,
}

/// How far a step that proved slow has come. Until it is answered the resident does nothing else.
#[derive(PartialEq)]
pub enum SlowStepState {
    Queued,
    /// The step refers to this weakly, and so learns when its resident is gone, for whatever reason.
    Computing(Arc<()>),
}

pub enum Step {
    /// It takes too long to be taken here, and nothing has changed.
    Slow,
    /// Its stay has begun.
    Appeared,
    /// It has stayed or left by this port, and perhaps changed the board to this.
    Acted(Turn, Option<Port>, Option<Board>),
    Failed(String),
}

impl Resident {
    pub fn new(
        party: Party,
        agent: Agent,
        schedule: Option<Arc<LocalSchedule>>,
        window: Option<Window>,
        log: Log,
    ) -> Self {
        Self {
            stay: Stay::from(&party),
            party,
            agent,
            schedule,
            window,
            log,
            slow_step: None,
            look_ahead: None,
        }
    }

    pub fn agent(&self) -> &Agent {
        &self.agent
    }

    pub fn label(&self) -> Label {
        Label(self.party.label)
    }

    pub fn party(&self) -> &Party {
        &self.party
    }

    pub fn rules(&self) -> Interaction {
        self.agent.program().interaction()
    }

    /// The ports that are shut in the round of its next turn.
    pub fn missing_ports(&self) -> Vec<Port> {
        let ports = self
            .schedule
            .iter()
            .flat_map(|it| (0..).map(Port).zip(&it.ports));
        ports
            .filter(|(_, shut)| shut.has(self.stay.due))
            .map(|(port, _)| port)
            .collect()
    }

    /// Has it park before its next step, if nobody else depends on how far it gets.
    pub fn end_solo_window(&mut self) {
        self.window
            .iter_mut()
            .filter(|it| it.solo)
            .for_each(|window| window.steps = 0);
    }

    pub fn is_parked(&self) -> bool {
        self.window.is_none()
    }

    pub fn grant(&mut self, window: Window) {
        self.window = Some(window);
    }

    pub fn may_act(&self) -> bool {
        let due = self.stay.due;
        self.window.is_some_and(|window| {
            window.steps > 0 && due <= Round(window.horizon) && due != Round::NEVER
        }) && self.slow_step.is_none()
    }

    /// Takes the action of round `due`. Only a user's code needs `here`.
    pub fn step(&mut self, degree: u32, here: Surroundings) -> Step {
        assert!(self.may_act(), "a party acts only within its window");
        self.window.iter_mut().for_each(|window| window.steps -= 1);
        let holds = &fate(&self.schedule, self.label()).holds;
        if self.stay.absent {
            self.stay.appear(holds);
            return Step::Appeared;
        }
        let view = self.stay.begin_turn(&mut self.agent, degree, holds);
        let Some(answer) = self.agent.try_turn(view, here, true) else {
            self.slow_step = Some(SlowStepState::Queued);
            return Step::Slow;
        };
        self.act(answer)
    }

    /// Adds it as it will be at the start of its turn. Appearing is no turn.
    pub fn line_up(&self, lineup: &mut Lineup, degree: u32) {
        if !self.stay.absent {
            let (mut stay, mut agent) = (self.stay, self.agent.clone());
            let view = stay.begin_turn(
                &mut agent,
                degree,
                &fate(&self.schedule, self.label()).holds,
            );
            lineup.push(agent, view, None);
        }
    }

    /// Goes on with the copy of its agent that has taken the slow step.
    pub fn finish_slow_step(&mut self, agent: Agent, answer: Taken) -> Step {
        assert!(self.slow_step.is_some(), "only a slow step is answered");
        (self.agent, self.slow_step) = (agent, None);
        self.act(answer)
    }

    fn act(&mut self, (turn, effects): Taken) -> Step {
        let round = self.stay.due.0;
        self.log.prints.extend(
            self.agent
                .take_prints()
                .into_iter()
                .map(|text| Print { round, text }),
        );
        let board = self.log_effects(effects);
        let turn = match turn {
            Ok(turn) => turn,
            Err(failure) => return Step::Failed(failure.to_string()),
        };
        itinerary::push(&mut self.log.itinerary, turn.action);
        let (Fate { stalls, holds }, round) = (fate(&self.schedule, self.label()), self.stay.due);
        let chosen = match turn.action {
            Action::Move(port) => Some(port),
            Action::Wait(_) | Action::Halt => None,
        };
        let is_shut = |port: &Port| {
            self.schedule
                .iter()
                .any(|it| it.ports[port.0 as usize].has(round))
        };
        let refused = chosen.filter(|port| stalls.has(round) || is_shut(port));
        if let Some(port) = refused {
            self.agent.move_failed(port);
        }
        self.stay = self.stay.after(turn, refused.is_some(), holds);
        Step::Acted(turn, chosen.filter(|_| refused.is_none()), board)
    }

    /// Returns the changed board.
    fn log_effects(&mut self, effects: Effects) -> Option<Board> {
        let Effects {
            board,
            readings,
            touched,
        } = effects;
        let unexpected_reading =
            touched.has(Touched::READINGS) && self.window.is_some_and(|it| it.expects_no_reading);
        if board.is_none() && readings.is_empty() && !unexpected_reading {
            return None;
        }
        let round = self.stay.due.0;
        let writes = board.iter().map(|board| cluster::Write {
            round,
            board: board.packed().to_vec(),
        });
        let readings = readings
            .into_iter()
            .map(|(name, contents)| cluster::Reading {
                round,
                name,
                failed: contents.is_err(),
                text: contents.map_or_else(|cause| cause, Option::unwrap_or_default),
            });
        let effects = cluster::Effects {
            writes: writes.collect(),
            readings: readings.collect(),
            unexpected_reading,
        };
        self.log.effects.extend(effects.encode_to_vec());
        if self.log.effects.len() > SOLO_EFFECT_BYTES {
            self.end_solo_window();
            // Even a joint window must end, since it may be far too long for such steps.
            if unexpected_reading {
                self.window.iter_mut().for_each(|window| window.steps = 0);
            }
        }
        board
    }

    pub fn into_hop(self) -> Hop {
        assert!(
            self.window.is_some(),
            "a party leaves only within its window"
        );
        let party = Party {
            state: self.agent.encode(),
            entry: None,
            ..self.stay.written_into(self.party)
        };
        Hop {
            party: Some(party),
            window: self.window,
            log: Some(self.log),
        }
    }

    /// Begins to run its script ahead, if the clock has asked for that and it can be done.
    pub fn begin_look_ahead(&mut self, degree: u32) -> bool {
        let rounds = self.window.map_or(0, |window| window.look_ahead);
        // A listener does not know when it will act next.
        if rounds > 0 && self.stay.listening.is_none() && !self.stay.has_halted() {
            let begun =
                (self.agent).look_ahead(self.stay.view(degree), rounds.into(), FORECAST_ACTIONS);
            self.look_ahead = begun.map(Box::new);
        }
        self.look_ahead.is_some()
    }

    /// `None` unless it is looking ahead, and otherwise whether it needs another turn.
    pub fn look_further(&mut self) -> Option<bool> {
        Some(self.look_ahead.as_mut()?.advance())
    }

    /// Ends its window, and says what the clock must hear.
    pub fn park(&mut self, encounter: Option<Encounter>, failure: Option<String>) -> Parked {
        self.window = None;
        let mut forecast = Vec::new();
        if let Some(look_ahead) = self.look_ahead.take() {
            forecast = look_ahead.into_forecast();
        } else if failure.is_none() && self.stay.due != Round::NEVER {
            for action in self.agent.forecast().take(FORECAST_ACTIONS) {
                itinerary::push(&mut forecast, action);
            }
        }
        let party = Party {
            state: self.agent.encode(),
            ..self.stay.written_into(self.party.clone())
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

fn fate(schedule: &Option<Arc<LocalSchedule>>, label: Label) -> &Fate {
    schedule
        .as_ref()
        .and_then(|it| it.fates.get(&label))
        .unwrap_or(Fate::NONE)
}
