//! What the user claims of every graph, and what that comes to on one.

use rdv_agent_runtime::host::Question;
use rdv_plan::{Bound, Goal, Outcome, Plan, Planner, Settings};

use super::{
    CheckError, Formula, Search,
    space::{largest_component, plan_from},
};

/// What no execution may exceed, in terms of its graph.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Claims {
    /// In rounds.
    pub time: Option<Formula>,
    /// In moves.
    pub cost: Option<Formula>,
    /// The round by which all agents are at rest.
    pub rest_round: Option<Formula>,
    /// What one agent's memory holds, in bits.
    pub memory_bits: Option<Formula>,
}

/// What no execution on one graph may exceed: the lesser of proof and claim.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Allowed {
    pub bound: Bound,
    pub rest_round: Option<u64>,
    pub memory_bits: Option<u64>,
}

impl Allowed {
    /// Refuses a claim about what these runs do not have, since it would hold whatever it said.
    pub(super) fn of(plan: &Plan, search: &Search) -> Result<Allowed, CheckError> {
        if search.claim_rest_round.is_some() && !succeeds_at_rest(plan) {
            return Err(CheckError::NoRest);
        }
        if search.claim_memory_bits.is_some() && !has_memory(plan) {
            return Err(CheckError::NoMemory);
        }
        Ok(Allowed {
            bound: stricter(plan.bound(), search.claim),
            rest_round: search.claim_rest_round,
            memory_bits: search.claim_memory_bits,
        })
    }

    pub(super) fn is_exceeded_by(self, outcome: &Outcome) -> bool {
        exceeds(Some(outcome.time), self.bound.time)
            || exceeds(Some(outcome.cost), self.bound.cost)
            || exceeds(outcome.rest_round.map(|it| it.0), self.rest_round)
            || self.lacks_memory_for(outcome)
    }

    /// Only this can be told of a run that need not end.
    pub(super) fn lacks_memory_for(self, outcome: &Outcome) -> bool {
        exceeds(outcome.memory_bits(), self.memory_bits)
    }
}

fn exceeds(value: Option<u64>, limit: Option<u64>) -> bool {
    limit.is_some() && value > limit
}

/// Whether each run that reaches its goal does so by coming to rest. Otherwise none does.
pub(super) fn succeeds_at_rest(plan: &Plan) -> bool {
    !matches!(plan.goal(), Goal::Meet | Goal::Explore)
        && !plan.rules().judge.iter().any(|it| it.has(Question::Done))
}

/// Whether any of its agents has a `this`.
pub(super) fn has_memory(plan: &Plan) -> bool {
    (plan.starts().iter()).any(|start| plan.agent(start).memory().is_some())
}

impl Claims {
    /// `search`, with these claims too, as they stand in the planner's largest component.
    pub(super) fn added_to(
        &self,
        search: &Search,
        planner: &Planner,
        settings: &Settings,
    ) -> Result<Search, CheckError> {
        let all = [&self.time, &self.cost, &self.rest_round, &self.memory_bits];
        if all.iter().all(|it| it.is_none()) {
            return Ok(*search);
        }
        let graph = planner.graph();
        let nodes = largest_component(graph)?;
        let ports = nodes.iter().map(|&node| f64::from(graph.degree(node)));
        let exploration_rounds = || {
            let mut plain = Settings::default();
            plain.explore = settings.explore;
            let plan =
                plan_from(planner, &plain, [(nodes[0], 0); 2]).map_err(|it| it.to_string())?;
            (plan.exploration_rounds()).ok_or("--explore doubling has no E".to_owned())
        };
        let letter = |letter| -> Result<f64, String> {
            Ok(match letter {
                'n' => nodes.len() as f64,
                'm' => ports.clone().sum::<f64>() / 2.0,
                'D' => graph.diameter().ok_or("D takes too long to find")?.into(),
                'Δ' => ports.clone().fold(0.0, f64::max),
                'E' => exploration_rounds()? as f64,
                'L' => settings.labels.unwrap_or_default() as f64,
                _ => search.agents() as f64,
            })
        };
        let value = |formula: &Option<Formula>| {
            let value = formula.as_ref().map(|formula| {
                let refused = |cause| CheckError::Claim(formula.to_string(), cause);
                formula.value(&letter).map_err(refused)
            });
            value.transpose()
        };
        let (time, cost) = (value(&self.time)?, value(&self.cost)?);
        Ok(Search {
            claim: stricter(search.claim, Bound { time, cost }),
            claim_rest_round: lesser(search.claim_rest_round, value(&self.rest_round)?),
            claim_memory_bits: lesser(search.claim_memory_bits, value(&self.memory_bits)?),
            ..*search
        })
    }
}

fn stricter(a: Bound, b: Bound) -> Bound {
    Bound {
        time: lesser(a.time, b.time),
        cost: lesser(a.cost, b.cost),
    }
}

fn lesser(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    a.into_iter().chain(b).min()
}
