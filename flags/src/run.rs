//! The flags that say what a run is, wherever it is carried out.

use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use rdv_plan::{Plan, Planner};
use rdv_proto::operator::LaunchRequest;

use crate::{
    agents::{AgentArgs, check_typing},
    host::host,
    interaction::InteractionArgs,
    model::ModelArgs,
    topology::TopologyArgs,
};

#[derive(Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub topology: TopologyArgs,
    #[command(flatten)]
    agents: AgentArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    interaction: InteractionArgs,
}

impl RunFlags {
    /// `paths` are the other flags that would accept any word, as for [`check_typing`].
    pub fn plan(
        &self,
        planner_of: impl FnOnce(&TopologyArgs) -> Result<Arc<Planner>>,
        paths: &[(&str, String)],
    ) -> Result<(LaunchRequest, Plan)> {
        let request = LaunchRequest {
            agents: self.agents.agents()?,
            settings: Some(self.interaction.added_to(self.model.settings()?)?),
            request_id: "run".into(),
        };
        let planner = planner_of(&self.topology)?;
        check_typing(paths, &request.agents, planner.graph())?;
        let plan = rdv_plan::request::plan(&planner, &request)?;
        host().warn(plan.warnings());
        Ok((request, plan))
    }
}
