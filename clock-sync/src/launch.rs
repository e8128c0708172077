//! From an operator's request to the record that replays its run.

use std::fmt::Display;

use bytes::Bytes;
use rdv_agent_runtime::Label;
use rdv_plan::{AgentSpec, Choice, Outcome, Plan, PlanError, Planner};
use rdv_proto::{
    RunId,
    luggage::{LuggageId, MAX_LUGGAGE_BYTES},
    operator::{self, JoinRequest, LaunchRequest, settings},
    store::{Checkpoint, Entrant, Launch, Payload},
};
use rdv_topology::NodeId;

use crate::{
    LaunchError,
    limits::{MAX_PAYLOAD_BYTES, MAX_REQUEST_ID_BYTES, MAX_REQUEST_PAYLOAD_BYTES},
    machine::{Joiners, RunRecord},
    report::{describe, tally_of},
};

/// A launch that has passed every check.
pub struct PreparedRun {
    plan: Plan,
    record: RunRecord,
}

impl PreparedRun {
    /// Checks a request against a graph, exactly as the clock does.
    pub fn new(planner: &Planner, request: &LaunchRequest) -> Result<Self, LaunchError> {
        check_sizes(&request.request_id, &request.agents)?;
        let settings = request.settings.clone().unwrap_or_default();
        let specs: Vec<AgentSpec> = request.agents.iter().map(spec_of).collect();
        let plan = planner
            .plan(&plan_settings(&settings)?, &specs)
            .map_err(refused)?;
        let program = Bytes::from(plan.program().encode());
        if program.len() > MAX_LUGGAGE_BYTES {
            return Err(LaunchError::TooLarge(
                "the agents' map is too large to travel; use a smaller graph".into(),
            ));
        }
        let launch = Launch {
            settings: Some(settings),
            entrants: entrants_of(&plan, &request.agents),
            program: LuggageId::of(&program).to_vec(),
            algorithm: plan.algorithm(),
            exploration: plan.exploration(),
            exploration_rounds: plan.exploration_rounds(),
            labels: plan.labels(),
            bound: Some(bound_of(&plan)),
            parachute: plan.parachute(),
            max_rounds: plan.max_rounds(),
            warnings: plan.warnings().to_vec(),
            launched_unix_micros: 0,
        };
        let payloads = payloads_of(&request.agents);
        Ok(Self {
            plan,
            record: RunRecord {
                launch,
                checkpoint: Checkpoint::default(),
                program,
                payloads,
            },
        })
    }

    /// What the simulator takes.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The simulator's outcome, as the clock would report it for the first run of a cluster.
    pub fn report(&self, outcome: &Outcome) -> operator::Run {
        let checkpoint = Checkpoint {
            tally: Some(tally_of(outcome)),
            ..Default::default()
        };
        describe(
            self.plan.graph(),
            RunId(1),
            &self.record.launch,
            &checkpoint,
        )
    }

    #[doc(hidden)]
    pub fn into_record(self) -> RunRecord {
        self.record
    }
}

impl Joiners {
    /// Plans the run again with the joiners in it, which checks them like any other agents.
    pub fn new(
        planner: &Planner,
        launch: &Launch,
        request: &JoinRequest,
    ) -> Result<Self, LaunchError> {
        check_sizes(&request.request_id, &request.agents)?;
        let mut settings = launch.settings.clone().unwrap_or_default();
        if !settings.open {
            return Err(LaunchError::Closed(format!(
                "run {} was not launched with --open",
                request.run
            )));
        }
        if request.agents.is_empty() {
            return Err(invalid("a join needs an agent"));
        }
        if let Some(settings::Choice::MaxCost(_)) = settings.choice {
            settings.choice = Some(settings::Choice::Algorithm(launch.algorithm.clone()));
        }
        if let Some(agent) = request
            .agents
            .iter()
            .find(|agent| agent.label > launch.labels)
        {
            return Err(invalid(format!(
                "run {} was launched with --labels {}, so it cannot take label {}; use a smaller one",
                request.run, launch.labels, agent.label
            )));
        }
        let earlier = launch.entrants.iter().map(|entrant| AgentSpec {
            label: entrant.label,
            node: planner.graph().name(NodeId(entrant.node)).to_owned(),
            delay: entrant.delay,
        });
        let specs: Vec<AgentSpec> = earlier.chain(request.agents.iter().map(spec_of)).collect();
        let plan = planner
            .plan(&plan_settings(&settings)?, &specs)
            .map_err(refused)?;
        if LuggageId::of(&plan.program().encode()).to_vec() != launch.program {
            let message = format!(
                "run {} was launched by another release of rdv; launch a new one",
                request.run
            );
            return Err(LaunchError::Closed(message));
        }
        let mut entrants = entrants_of(&plan, &request.agents);
        entrants
            .iter_mut()
            .for_each(|entrant| entrant.request_id.clone_from(&request.request_id));
        Ok(Self {
            entrants,
            payloads: payloads_of(&request.agents),
            bound: bound_of(&plan),
        })
    }
}

/// The API's settings as the planner takes them.
pub fn plan_settings(given: &operator::Settings) -> Result<rdv_plan::Settings, LaunchError> {
    let mut settings = rdv_plan::Settings::default();
    match given.choice.clone() {
        Some(settings::Choice::Algorithm(name)) => {
            settings.choice = Choice::Builtin(name.parse().map_err(invalid)?)
        }
        Some(settings::Choice::Script(script)) => {
            settings.choice = Choice::Script {
                name: script.name,
                source: script.source,
            };
        }
        Some(settings::Choice::MaxCost(moves)) => settings.choice = Choice::MaxCost(moves),
        None => {}
    }
    if !given.explore.is_empty() {
        settings.explore = given.explore.parse().map_err(invalid)?;
    }
    settings.labels = given.labels;
    settings.simultaneous = given.simultaneous;
    settings.parachute = given.parachute;
    settings.max_rounds = given.max_rounds;
    settings.open = given.open;
    Ok(settings)
}

fn invalid(cause: impl Display) -> LaunchError {
    LaunchError::Invalid(cause.to_string())
}

fn refused(error: PlanError) -> LaunchError {
    match error {
        PlanError::TooManyAgents(_) => LaunchError::TooLarge(error.to_string()),
        _ => invalid(error),
    }
}

fn check_sizes(request_id: &str, agents: &[operator::Agent]) -> Result<(), LaunchError> {
    if request_id.len() > MAX_REQUEST_ID_BYTES {
        return Err(invalid(format!(
            "a request id may have at most {MAX_REQUEST_ID_BYTES} bytes"
        )));
    }
    let size = |agent: &operator::Agent| agent.payload.as_ref().map_or(0, Bytes::len);
    if let Some(agent) = agents.iter().find(|agent| size(agent) > MAX_PAYLOAD_BYTES) {
        let (label, limit) = (agent.label, MAX_PAYLOAD_BYTES >> 20);
        return Err(LaunchError::TooLarge(format!(
            "the payload of agent {label} is larger than the {limit} MiB that an agent can carry"
        )));
    }
    if agents.iter().map(size).sum::<usize>() > MAX_REQUEST_PAYLOAD_BYTES {
        let limit = MAX_REQUEST_PAYLOAD_BYTES >> 20;
        return Err(LaunchError::TooLarge(format!(
            "the payloads of one launch may total at most {limit} MiB"
        )));
    }
    Ok(())
}

fn spec_of(agent: &operator::Agent) -> AgentSpec {
    AgentSpec {
        label: agent.label,
        node: agent.node.clone(),
        delay: agent.delay,
    }
}

fn bound_of(plan: &Plan) -> operator::Bound {
    operator::Bound {
        time: plan.bound().time,
        cost: plan.bound().cost,
    }
}

/// `agents` are the last agents of the plan.
fn entrants_of(plan: &Plan, agents: &[operator::Agent]) -> Vec<Entrant> {
    let starts = &plan.starts()[plan.starts().len() - agents.len()..];
    let payload = |bytes: &Bytes| Payload {
        hash: LuggageId::of(bytes).to_vec(),
        size: bytes.len() as u64,
    };
    std::iter::zip(starts, agents)
        .map(|(start, agent)| Entrant {
            label: start.label.0,
            node: start.node.0,
            delay: start.delay,
            state: plan.agent(start).encode(),
            payload: agent.payload.as_ref().map(payload),
            request_id: String::new(),
        })
        .collect()
}

fn payloads_of(agents: &[operator::Agent]) -> Vec<(Label, Bytes)> {
    agents
        .iter()
        .filter_map(|agent| Some((Label(agent.label), agent.payload.clone()?)))
        .collect()
}
