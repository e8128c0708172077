//! The agents of a run, and what they carry.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Args;
use rdv_agent_runtime::host::is_named_as_script;
use rdv_plan::{AgentSpec, limits::MAX_PAYLOAD_BYTES};
use rdv_proto::operator::Agent;
use rdv_topology::Graph;
use rdv_words::command::quote;

use crate::input_file::read_limited;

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
        let texts = self.agents.iter().enumerate();
        let parsed = texts.map(|(index, text)| parse(text, index == 0));
        let mut agents = parsed.collect::<Result<Vec<_>>>()?;
        for text in &self.carry {
            load_payload(text, &mut agents)?;
        }
        Ok(agents)
    }
}

/// Whether [`check_typing`] could find anything.
pub fn need_graph(values: &[(&str, String)], agents: &[Agent]) -> bool {
    agents.iter().any(|agent| agent.node.contains('+'))
        || values.iter().any(|(_, value)| value.contains('@'))
}

/// Finds the slips that only the graph can tell. `values` are the flags that would accept any word,
/// each with the word that it got.
pub fn check_typing(values: &[(&str, String)], agents: &[Agent], graph: &Graph) -> Result<()> {
    let is_node =
        |name: &str| graph.find(name).is_ok() || graph.find(name.trim_matches('"')).is_ok();
    // `2@1+x` has a mistyped delay, unless that `+` is in a node's name.
    for Agent { label, node, .. } in agents {
        if let Some((start, delay)) = node.rsplit_once('+')
            && delay.parse::<u64>().is_err()
            && !is_node(node)
            && is_node(start)
        {
            bail!(
                "the delay of agent {label}, {delay:?}, is not a number of rounds; write LABEL@NODE+DELAY, such as 12@5+4"
            );
        }
    }
    // In `--html 5@0 12@5 3@1` the flag takes the first agent for its file.
    for (flag, value) in values {
        if let Ok(AgentSpec { label, node, .. }) = value.parse()
            && agents.iter().all(|agent| agent.label != label)
            && is_node(&node)
        {
            bail!(
                "{flag} took the agent {value:?} as its value; put its own value right after {flag} (a file of that name is {})",
                quote(&format!("./{value}"))
            );
        }
    }
    Ok(())
}

fn parse(text: &str, is_first: bool) -> Result<Agent> {
    let spec: AgentSpec = text.parse().map_err(|error| {
        let hint = match (text.contains('@'), is_first) {
            (false, _) if is_named_as_script(text.as_ref()) => " (a script goes after --algorithm)",
            (false, false) => " (quote a name that has a space)",
            (false, true) if text.contains([':', '.']) => {
                " (only run, simulate and up take a topology, and only one)"
            }
            _ => "",
        };
        anyhow!("{error}{hint}")
    })?;
    Ok(spec.into())
}

/// Reads `LABEL=VALUE`.
pub fn split_label(text: &str) -> Option<(u64, &str)> {
    let (label, value) = text.split_once('=')?;
    Some((label.parse().ok()?, value))
}

fn load_payload(text: &str, agents: &mut [Agent]) -> Result<()> {
    let (label, file) =
        split_label(text).with_context(|| format!("--carry takes LABEL=FILE, not {text:?}"))?;
    let agent = agents.iter_mut().find(|agent| agent.label == label);
    let agent = agent
        .with_context(|| format!("--carry names agent {label}, which is not among the agents"))?;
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
    Ok(())
}
