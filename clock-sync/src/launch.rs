//! From an operator's request to the record that replays its run.

use bytes::Bytes;
use rdv_agent_runtime::Label;
use rdv_plan::{Outcome, Plan, PlanError, Planner, request, result, schedule};
use rdv_proto::{
    features::{Feature, Features},
    luggage::{LuggageId, MAX_LUGGAGE_BYTES},
    operator::{self, JoinRequest, LaunchRequest, settings},
    store::{Checkpoint, Interaction, Launch, LaunchedAgent, Payload},
};
use rdv_store::internal::pack_boards;
use rdv_topology::NodeId;

use crate::{
    LaunchError,
    machine::{Joiners, RunRecord},
};

/// A launch that has passed every check.
pub struct PreparedRun {
    request: LaunchRequest,
    plan: Plan,
    record: RunRecord,
}

impl PreparedRun {
    /// Checks a request against a graph, exactly as the clock does.
    pub fn new(planner: &Planner, request: &LaunchRequest) -> Result<Self, LaunchError> {
        request::check_fits_cluster(request)?;
        let plan = request::plan(planner, request)?;
        let program = Bytes::from(plan.program().encode());
        if program.len() > MAX_LUGGAGE_BYTES {
            return Err(LaunchError::TooLarge(
                "the agents' map is too large to travel; use a smaller graph".into(),
            ));
        }
        let launch = Launch {
            settings: Some(request.settings.clone().unwrap_or_default()),
            agents: launched_agents(&plan, &request.agents),
            program: LuggageId::of(&program).to_vec(),
            algorithm: plan.algorithm(),
            exploration: plan.exploration(),
            exploration_rounds: plan.exploration_rounds(),
            labels: plan.labels(),
            bound: Some(plan.bound().into()),
            parachute: plan.parachute(),
            max_rounds: plan.max_rounds(),
            warnings: plan.warnings().to_vec(),
            launched_unix_micros: 0,
            interaction: plan.program().needs_interaction().then(|| Interaction {
                boards: plan.rules().boards,
                filled_boards: pack_boards(plan.boards()),
                reads: false,
                nodes: plan.rules().nodes,
                drawn_schedule: (plan.rules().schedule.as_ref())
                    .filter(|_| request.settings.iter().any(|it| !it.adversary.is_empty()))
                    .map_or_else(String::new, |it| schedule::text(it, plan.graph())),
            }),
            measures_memory: true,
        };
        let payloads = payloads_of(&request.agents);
        Ok(Self {
            request: request.clone(),
            record: RunRecord {
                planned_rules: Some(plan.rules().clone()),
                launch,
                checkpoint: Checkpoint::default(),
                program,
                payloads,
            },
            plan,
        })
    }

    /// What the simulator takes.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The simulator's outcome, as the clock would report it for the first run of a cluster.
    pub fn report(&self, outcome: &Outcome) -> operator::Run {
        let LaunchRequest {
            settings, agents, ..
        } = &self.request;
        operator::Run {
            id: 1,
            ..result::of_outcome(&self.plan, outcome, settings.clone(), agents)
        }
    }

    /// Fits the run to a cluster whose oldest daemon is on `node`, and has only `features`.
    pub(crate) fn for_older_daemon(mut self, (node, features): (NodeId, Features)) -> Self {
        let RunRecord {
            launch, program, ..
        } = &mut self.record;
        if !features.has(Feature::FullViews) {
            let daemon = format!("the daemon of {}", self.plan.graph().describe(node));
            let settings = launch.settings.as_ref();
            (launch.warnings)
                .extend(settings.and_then(|it| request::warning_of_older(&daemon, it)));
            // It does not stop at a reading that the clock has not expected.
            launch.interaction.iter_mut().for_each(|it| it.reads = true);
        }
        if !features.has(Feature::Interaction)
            && let Some(plain) = self.plan.program().encode_for_first_release()
        {
            (launch.program, launch.interaction) = (LuggageId::of(&plain).to_vec(), None);
            *program = plain.into();
        }
        self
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
        let mut settings = launch.settings.clone().unwrap_or_default();
        if !settings.open {
            return Err(LaunchError::Closed(format!(
                "run {} was not launched with --open",
                request.run
            )));
        }
        if request.agents.is_empty() {
            return Err(LaunchError::Invalid("a join needs an agent".into()));
        }
        if let Some(settings::Choice::MaxCost(_)) = settings.choice {
            settings.choice = Some(settings::Choice::Algorithm(launch.algorithm.clone()));
        }
        if let Some(agent) = request
            .agents
            .iter()
            .find(|agent| agent.label > launch.labels)
        {
            return Err(LaunchError::Invalid(format!(
                "run {} was launched with --labels {}, so it cannot take label {}; use a smaller one",
                request.run, launch.labels, agent.label
            )));
        }
        let earlier = launch.agents.iter().map(|agent| operator::Agent {
            label: agent.label,
            node: planner.graph().name(NodeId(agent.node)).to_owned(),
            delay: agent.delay,
            payload: None,
        });
        let whole = LaunchRequest {
            request_id: request.request_id.clone(),
            agents: earlier.chain(request.agents.clone()).collect(),
            settings: Some(settings),
        };
        request::check_fits_cluster(&whole)?;
        let plan = request::plan(planner, &whole)?;
        let program = match launch.interaction {
            Some(_) => Some(plan.program().encode()),
            None => plan.program().encode_for_first_release(),
        };
        if program.is_none_or(|it| LuggageId::of(&it).to_vec() != launch.program) {
            let message = format!(
                "run {} was launched by another release of rdv; launch a new one",
                request.run
            );
            return Err(LaunchError::Closed(message));
        }
        let mut agents = launched_agents(&plan, &request.agents);
        agents
            .iter_mut()
            .for_each(|agent| agent.request_id.clone_from(&request.request_id));
        Ok(Self {
            agents,
            payloads: payloads_of(&request.agents),
            bound: plan.bound().into(),
        })
    }
}

impl From<PlanError> for LaunchError {
    fn from(error: PlanError) -> Self {
        use PlanError::{PayloadTooLarge, PayloadsTooLarge, ScheduleTooLarge, TooManyAgents};
        match error {
            TooManyAgents(_) | PayloadTooLarge(_) | PayloadsTooLarge | ScheduleTooLarge => {
                Self::TooLarge(error.to_string())
            }
            _ => Self::Invalid(error.to_string()),
        }
    }
}

/// `agents` are the last agents of the plan.
fn launched_agents(plan: &Plan, agents: &[operator::Agent]) -> Vec<LaunchedAgent> {
    let starts = &plan.starts()[plan.starts().len() - agents.len()..];
    let payload = |bytes: &Bytes| Payload {
        hash: LuggageId::of(bytes).to_vec(),
        size: bytes.len() as u64,
    };
    std::iter::zip(starts, agents)
        .map(|(start, agent)| LaunchedAgent {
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
