//! The agents of a run, and what they carry.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use rdv_clock_sync::MAX_PAYLOAD_BYTES;
use rdv_plan::AgentSpec;
use rdv_proto::operator::Agent;

use crate::model_args::read_limited;

#[derive(Args)]
pub struct AgentArgs {
    /// LABEL@NODE[+DELAY], such as 5@0 or '12@New York+3'
    #[arg(value_name = "AGENT", help_heading = None)]
    agents: Vec<String>,
    /// Have an agent carry a file of up to 16 MiB to the meeting
    #[arg(long, value_name = "LABEL=FILE", help_heading = "Agents")]
    carry: Vec<String>,
}

impl AgentArgs {
    /// Reads the payloads.
    pub fn agents(&self) -> Result<Vec<Agent>> {
        let mut agents = Vec::new();
        for text in &self.agents {
            let AgentSpec { label, node, delay } = text.parse().map_err(|error| {
                let hint = match (text.contains('@'), agents.is_empty()) {
                    (false, false) => " (quote a name that has a space)",
                    (false, true) if text.contains([':', '.']) => {
                        " (only run, simulate and up take a topology, and only one)"
                    }
                    _ => "",
                };
                anyhow!("{error}{hint}")
            })?;
            agents.push(Agent {
                label,
                node,
                delay,
                payload: None,
            });
        }
        for text in &self.carry {
            let parsed = text
                .split_once('=')
                .and_then(|(label, file)| Some((label.parse::<u64>().ok()?, file)));
            let (label, file) =
                parsed.with_context(|| format!("--carry takes LABEL=FILE, not {text:?}"))?;
            let agent = agents.iter_mut().find(|agent| agent.label == label);
            let agent = agent.with_context(|| {
                format!("--carry names agent {label}, which is not among the agents")
            })?;
            ensure!(
                agent.payload.is_none(),
                "--carry names agent {label} twice; an agent carries one file"
            );
            let payload = read_limited(Path::new(file), MAX_PAYLOAD_BYTES)?;
            let limit = MAX_PAYLOAD_BYTES >> 20;
            ensure!(
                payload.len() <= MAX_PAYLOAD_BYTES,
                "{file} is larger than the {limit} MiB that an agent can carry"
            );
            agent.payload = Some(payload.into());
        }
        Ok(agents)
    }
}
