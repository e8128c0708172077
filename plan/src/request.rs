//! The one form of a request, from flags, a browser or a gRPC client, and how it is checked.

use rdv_proto::operator::{self, LaunchRequest, settings};

use crate::{
    AgentSpec, Choice, Plan, PlanError, Planner, Settings,
    limits::{MAX_PAYLOAD_BYTES, MAX_REQUEST_ID_BYTES, MAX_REQUEST_PAYLOAD_BYTES},
};

/// Checks a request against the planner's graph.
pub fn plan(planner: &Planner, request: &LaunchRequest) -> Result<Plan, PlanError> {
    if request.request_id.len() > MAX_REQUEST_ID_BYTES {
        return Err(PlanError::RequestIdTooLong);
    }
    let agents = &request.agents;
    if let Some(agent) = agents
        .iter()
        .find(|it| payload_bytes([*it]) > MAX_PAYLOAD_BYTES)
    {
        return Err(PlanError::PayloadTooLarge(agent.label));
    }
    if payload_bytes(agents) > MAX_REQUEST_PAYLOAD_BYTES {
        return Err(PlanError::PayloadsTooLarge);
    }
    let specs = agents.iter().map(|agent| AgentSpec {
        label: agent.label,
        node: agent.node.clone(),
        delay: agent.delay,
    });
    let settings = settings(&request.settings.clone().unwrap_or_default())?;
    planner.plan(&settings, &specs.collect::<Vec<_>>())
}

/// Reads the words in a request's settings.
pub fn settings(given: &operator::Settings) -> Result<Settings, PlanError> {
    let choice = match given.choice.clone() {
        Some(settings::Choice::Algorithm(name)) => Choice::Builtin(name.parse()?),
        Some(settings::Choice::Script(operator::Script { name, source })) => {
            Choice::Script { name, source }
        }
        Some(settings::Choice::MaxCost(moves)) => Choice::MaxCost(moves),
        None => Choice::default(),
    };
    let explore = Some(&given.explore).filter(|name| !name.is_empty());
    Ok(Settings {
        choice,
        explore: explore
            .map(|name| name.parse())
            .transpose()?
            .unwrap_or_default(),
        labels: given.labels,
        simultaneous: given.simultaneous,
        parachute: given.parachute,
        max_rounds: given.max_rounds,
        open: given.open,
    })
}

/// All that these agents carry.
pub fn payload_bytes<'a>(agents: impl IntoIterator<Item = &'a operator::Agent>) -> usize {
    let payloads = agents.into_iter().flat_map(|agent| &agent.payload);
    payloads.map(|payload| payload.len()).sum()
}

impl From<AgentSpec> for operator::Agent {
    fn from(AgentSpec { label, node, delay }: AgentSpec) -> Self {
        Self {
            label,
            node,
            delay,
            payload: None,
        }
    }
}
