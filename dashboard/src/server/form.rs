//! The launch form, as a request of the operator's API. The clock checks all the rest.

use rdv_plan::AgentSpec;
use rdv_proto::operator::{Agent, JoinRequest, LaunchRequest, Script, Settings, settings::Choice};
use serde::Deserialize;
use tonic::Status;

/// Numbers come as text, since JavaScript's do not hold 64 bits.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Form {
    /// As the command line takes them.
    agents: Vec<String>,
    algorithm: Option<String>,
    script: Option<ScriptFile>,
    explore: Option<String>,
    labels: Option<String>,
    max_rounds: Option<String>,
    round_millis: Option<String>,
    simultaneous: bool,
    parachute: bool,
    open: bool,
    join: Option<String>,
}

#[derive(Deserialize)]
struct ScriptFile {
    name: String,
    source: String,
}

pub enum Order {
    Launch(LaunchRequest),
    Join(JoinRequest),
}

impl Form {
    pub fn order(self) -> Result<Order, Status> {
        let agents = self
            .agents
            .iter()
            .map(|text| agent(text))
            .collect::<Result<_, _>>()?;
        if let Some(run) = number("the run to join", self.join)? {
            return Ok(Order::Join(JoinRequest {
                run,
                agents,
                ..Default::default()
            }));
        }
        let script = self
            .script
            .map(|ScriptFile { name, source }| Choice::Script(Script { name, source }));
        let settings = Settings {
            choice: script.or(self.algorithm.map(Choice::Algorithm)),
            explore: self.explore.unwrap_or_default(),
            labels: number("the label space", self.labels)?,
            max_rounds: number("the last round", self.max_rounds)?,
            round_time_micros: number("the time of a round", self.round_millis)?
                .unwrap_or(0)
                .saturating_mul(1000),
            simultaneous: self.simultaneous,
            parachute: self.parachute,
            open: self.open,
            ..Default::default()
        };
        Ok(Order::Launch(LaunchRequest {
            agents,
            settings: Some(settings),
            ..Default::default()
        }))
    }
}

fn agent(text: &str) -> Result<Agent, Status> {
    let spec = text.parse::<AgentSpec>().map(Agent::from);
    spec.map_err(|cause| Status::invalid_argument(cause.to_string()))
}

fn number(name: &str, text: Option<String>) -> Result<Option<u64>, Status> {
    let wrong = |_| {
        Status::invalid_argument(format!(
            "{name} must be a whole number, at most {}",
            u64::MAX
        ))
    };
    text.map(|text| text.parse().map_err(wrong)).transpose()
}
