//! The one form of a request, from flags, a browser or a gRPC client, and how it is checked.

use std::collections::BTreeMap;

use rdv_agent_runtime::host::AgentName;
use rdv_proto::operator::{self, LaunchRequest, own_program, settings};

use crate::{
    AgentSpec, Choice, Goal, Plan, PlanError, Planner, Settings,
    limits::{MAX_AGENTS, MAX_PAYLOAD_BYTES, MAX_REQUEST_ID_BYTES, MAX_REQUEST_PAYLOAD_BYTES},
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
    if settings.goal != Goal::Meet && agents.iter().any(|agent| agent.payload.is_some()) {
        return Err(PlanError::PayloadWithGoal(settings.goal));
    }
    let may_come = |label: u64| settings.open || agents.iter().any(|agent| agent.label == label);
    if let Some(&label) = settings.programs.keys().find(|label| !may_come(**label)) {
        return Err(PlanError::ProgramWithoutAgent(label));
    }
    planner.plan(&settings, &specs.collect::<Vec<_>>())
}

/// Refuses a request that only the simulator can carry out.
#[doc(hidden)]
pub fn check_fits_cluster(request: &LaunchRequest) -> Result<(), PlanError> {
    match request.agents.len() {
        ..=MAX_AGENTS => Ok(()),
        agents => Err(PlanError::TooManyAgents(agents)),
    }
}

/// Reads the words in a request's settings.
pub fn settings(given: &operator::Settings) -> Result<Settings, PlanError> {
    let choice = match given.choice.clone() {
        Some(settings::Choice::Algorithm(name)) => named(&name)?,
        Some(settings::Choice::Script(operator::Script { name, source })) => {
            Choice::Script { name, source }
        }
        Some(settings::Choice::MaxCost(moves)) => Choice::MaxCost(moves),
        None => Choice::default(),
    };
    let mut programs = BTreeMap::new();
    for program in given.programs.clone() {
        let choice = match program.choice {
            Some(own_program::Choice::Script(operator::Script { name, source })) => {
                Choice::Script { name, source }
            }
            Some(own_program::Choice::Algorithm(name)) => named(&name)?,
            None => Choice::default(),
        };
        if programs.insert(program.label, choice).is_some() {
            return Err(PlanError::TwoPrograms(program.label));
        }
    }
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
        goal: goal(given)?,
        boards: given.boards,
        filled_boards: given
            .filled_boards
            .iter()
            .map(|it| (it.node.clone(), it.json.clone()))
            .collect(),
        seed: given.seed,
        programs,
        schedule: given.schedule.clone(),
        adversary: Some(&given.adversary)
            .filter(|it| !it.is_empty())
            .map(|it| it.parse())
            .transpose()?,
        sense: given.sense,
        snapshot: given.snapshot,
        anonymous: given.anonymous,
        judge: judge(given),
    })
}

/// Reads the judge alone.
pub fn judge(given: &operator::Settings) -> Option<Choice> {
    let operator::Script { name, source } = given.judge.clone()?;
    Some(
        match AgentName::parse(&name).filter(|_| source.is_empty()) {
            Some(name) => Choice::Installed(name),
            None => Choice::Script { name, source },
        },
    )
}

fn named(algorithm: &str) -> Result<Choice, PlanError> {
    Ok(match AgentName::parse(algorithm) {
        Some(name) => Choice::Installed(name),
        None => Choice::Builtin(algorithm.parse()?),
    })
}

/// Each algorithm that the settings give by name, for a caller that rewrites the names.
pub fn names_in(given: &mut operator::Settings) -> impl Iterator<Item = &mut String> {
    let own = given
        .programs
        .iter_mut()
        .filter_map(|it| match &mut it.choice {
            Some(own_program::Choice::Algorithm(name)) => Some(name),
            _ => None,
        });
    own.chain(match &mut given.choice {
        Some(settings::Choice::Algorithm(name)) => Some(name),
        _ => None,
    })
}

/// Reads the goal alone.
pub fn goal(given: &operator::Settings) -> Result<Goal, crate::ParseError> {
    match &*given.goal {
        "" if given.judge.is_some() => Ok(Goal::Halt),
        "" => Ok(Goal::Meet),
        name => name.parse(),
    }
}

/// Whether the agent with this label runs a script or an installed agent, and so has a memory.
pub fn is_scripted(given: &operator::Settings, label: u64) -> bool {
    let own = given.programs.iter().find(|program| program.label == label);
    match (own.map(|it| &it.choice), &given.choice) {
        (Some(Some(own_program::Choice::Script(_))), _)
        | (None, Some(settings::Choice::Script(_))) => true,
        (Some(Some(own_program::Choice::Algorithm(name))), _)
        | (None, Some(settings::Choice::Algorithm(name))) => AgentName::parse(name).is_some(),
        _ => false,
    }
}

/// Whether the settings ask for more than the first release knows.
pub fn interacts(given: &operator::Settings) -> bool {
    let is_installed = |name| AgentName::parse(name).is_some();
    goal(given) != Ok(Goal::Meet)
        || needs_adversary(given)
        || given.boards
        || !given.filled_boards.is_empty()
        || !given.programs.is_empty()
        || matches!(&given.choice, Some(settings::Choice::Algorithm(name)) if is_installed(name))
}

/// Whether they ask for more than the second release knows.
pub fn needs_adversary(given: &operator::Settings) -> bool {
    let has_schedule = !(given.schedule.is_empty() && given.adversary.is_empty());
    has_schedule || given.judge.is_some() || given.sense || given.snapshot || given.anonymous
}

/// What to say of a run that a process of an older release has a part in, if it has a script.
/// Such a process decides from the script's text what to offer it.
pub fn warning_of_older(process: &str, given: &operator::Settings) -> Option<String> {
    let mut programs = given.programs.iter().map(|it| &it.choice);
    let has_script = matches!(given.choice, Some(settings::Choice::Script(_)))
        || programs.any(|it| matches!(it, Some(own_program::Choice::Script(_))));
    has_script.then(|| {
        format!(
            "{process} is of an older rdv, where a script may see less or lack a call, so the result may not be the simulator's; restart it with this release"
        )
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
