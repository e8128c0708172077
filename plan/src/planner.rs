//! Checks a request against a graph.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{Arc, OnceLock},
};

use rdv_agent_runtime::{
    AlgorithmError, Exploration, Label, Program, Scheme,
    host::{Board, Code, Interaction, Judge},
    limits::MAX_LABEL,
};
use rdv_model::Rules;
use rdv_topology::{Graph, NodeId};

use crate::{
    AgentSpec, Boards, Choice, Explore, Goal, Plan, PlanError, Settings, Start, adversary,
    bound::{self, Delays},
    component::Component,
    limits::{LONG_WALK_ROUNDS, MAX_SIMULATED_AGENTS},
};

/// Plans runs on one graph. It keeps the tours that it finds, at most one of each kind for each
/// component, so only the first plan that needs one is slow.
#[derive(Debug)]
pub struct Planner {
    graph: Arc<Graph>,
    components: OnceLock<Vec<Arc<Component>>>,
}

impl Planner {
    /// Does no work yet.
    pub fn new(graph: Arc<Graph>) -> Planner {
        Planner {
            graph,
            components: OnceLock::new(),
        }
    }

    /// The whole graph.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// Checks a request. Finding a tour or checking `uxs` can take seconds on a large graph.
    ///
    /// An agent added to an open run changes neither the program nor the earlier agents.
    pub fn plan(&self, settings: &Settings, agents: &[AgentSpec]) -> Result<Plan, PlanError> {
        check_settings(settings, agents.len())?;
        if settings.anonymous
            && !agents
                .iter()
                .all(|it| is_users_own(settings.choice_of(it.label)))
        {
            return Err(PlanError::AnonymousBuiltin);
        }
        let labels = label_space(settings, agents)?;
        let delays = delays(settings, agents)?;
        let starts = agents.iter().map(|agent| self.start(agent));
        let starts = starts.collect::<Result<Vec<_>, _>>()?;
        let component = self.component(&starts)?;

        let roams = settings.choices().any(is_users_own);
        let fitted = component.fit(&self.graph, settings.explore, roams)?;
        let program = program(settings, labels, fitted.exploration, delays)?;
        let horizon = program.scheme().map_or(1, |scheme| {
            bound::horizon(scheme, program.exploration(), component.nodes.len(), delays)
        });
        if !delays.leave_room_for(horizon) {
            return Err(PlanError::Overflow(program.name()));
        }
        let schedule = adversary::schedule(settings, &self.graph, &component.nodes, &starts)?;
        let judge = settings.judge.as_ref().map(adversary::judge).transpose()?;
        judge
            .iter()
            .try_for_each(Judge::check)
            .map_err(PlanError::Script)?;
        let mut warnings = self.warnings(settings, component, &program, delays);
        warnings.extend(
            schedule
                .as_ref()
                .and_then(|it| adversary::warning(settings, it)),
        );
        Ok(Plan {
            warnings,
            powers: settings.adversary,
            rules: Rules {
                graph: self.graph.clone(),
                nodes: adversary::nodes_to_explore(&component.nodes, schedule.as_ref()),
                goal: settings.goal,
                parachute: settings.agents_start_absent(),
                max_rounds: settings.max_rounds,
                boards: settings.has_boards(),
                files: None,
                schedule: schedule.map(Arc::new),
                judge,
            },
            component: component.clone(),
            route: fitted.route,
            explore: fitted.explore,
            program,
            starts,
            simultaneous: settings.simultaneous,
            boards: self.boards(settings)?,
        })
    }

    /// Whether a plan for agents in the component of `node` has nothing slow left to work out.
    #[doc(hidden)]
    pub fn is_prepared(&self, explore: Explore, node: &str) -> bool {
        self.components.get().is_some()
            && self
                .component_of(node)
                .is_none_or(|it| it.is_prepared(explore))
    }

    /// Works that out. What is wrong with `explore` or `node` is left for the plan to say.
    #[doc(hidden)]
    pub fn prepare(&self, explore: Explore, node: &str) {
        self.components();
        if let Some(component) = self.component_of(node) {
            let explore = if let Explore::Uxs(_) = explore {
                Explore::Uxs(None)
            } else {
                explore
            };
            let _ = component.fit(&self.graph, explore, false);
        }
    }

    fn component_of(&self, node: &str) -> Option<&Arc<Component>> {
        let node = self.find(node).ok()?;
        self.components().iter().find(|it| it.place(node).is_some())
    }

    fn components(&self) -> &[Arc<Component>] {
        self.components.get_or_init(|| {
            let components = self.graph.components().into_iter();
            let linked = components.filter(|nodes| nodes.len() > 1);
            linked
                .map(|nodes| Arc::new(Component::new(nodes)))
                .collect()
        })
    }

    fn boards(&self, settings: &Settings) -> Result<Boards, PlanError> {
        let (mut boards, mut filled) = (Boards::default(), BTreeSet::new());
        // `find` takes a pass over the graph, and every node may have a board.
        let mut named = HashMap::new();
        if settings.filled_boards.len() > 1 {
            named.extend(self.graph.node_ids().map(|it| (self.graph.name(it), it)));
        }
        for (name, json) in &settings.filled_boards {
            let node = named
                .get(&**name)
                .map_or_else(|| self.find(name), |it| Ok(*it))?;
            let refused = |cause| PlanError::Board(name.clone(), cause);
            if !filled.insert(node) {
                return Err(refused("it is given twice".into()));
            }
            boards.set(node, Board::from_json(json).map_err(refused)?);
            boards
                .overflow()
                .map_or(Ok(()), |cause| Err(refused(cause)))?;
        }
        Ok(boards)
    }

    fn start(&self, agent: &AgentSpec) -> Result<Start, PlanError> {
        Ok(Start {
            label: Label(agent.label),
            node: self.find(&agent.node)?,
            delay: agent.delay,
        })
    }

    fn find(&self, name: &str) -> Result<NodeId, PlanError> {
        find_node(&self.graph, name)
    }

    fn component(&self, starts: &[Start]) -> Result<&Arc<Component>, PlanError> {
        let components = self.components();
        let name = |start: &Start| self.graph.name(start.node).to_owned();
        let first = &starts[0];
        let component = components.iter().find(|c| c.place(first.node).is_some());
        let shares = |start: &Start| match component {
            Some(component) => component.place(start.node).is_some(),
            None => start.node == first.node,
        };
        match starts.iter().find(|start| !shares(start)) {
            Some(stray) => Err(PlanError::DifferentComponents(name(first), name(stray))),
            None => component.ok_or_else(|| PlanError::LoneNode(name(first))),
        }
    }

    fn warnings(
        &self,
        settings: &Settings,
        component: &Component,
        program: &Program,
        delays: Delays,
    ) -> Vec<String> {
        let mut warnings = program.warnings();
        let (used, all) = (component.nodes.len(), self.graph.node_count());
        if used < all {
            warnings.push(format!(
                "the graph is not connected; using the component with {used} of its {all} nodes"
            ));
        }
        let until = delays.most.min(settings.max_rounds.unwrap_or(u64::MAX));
        let alone = until.saturating_sub(delays.least);
        if alone > LONG_WALK_ROUNDS && program.scheme().is_some_and(Scheme::repeats) {
            warnings.push(format!(
                "{} repeats its schedule with --parachute, so the first agent walks for all the \
                 {alone} rounds before the last appears; cheap and relabel:W halt and wait",
                program.name()
            ));
        }
        warnings
    }
}

/// Also takes `"New York"` with its quotes, which reach us when no shell has removed them.
pub(crate) fn find_node(graph: &Graph, name: &str) -> Result<NodeId, PlanError> {
    let unquoted = name.strip_prefix('"').and_then(|n| n.strip_suffix('"'));
    Ok(match (graph.find(name), unquoted) {
        (Err(_), Some(unquoted)) => graph.find(unquoted)?,
        (found, _) => found?,
    })
}

fn is_users_own(choice: &Choice) -> bool {
    matches!(
        choice,
        Choice::Script { .. } | Choice::Custom(_) | Choice::Installed(_)
    )
}

fn check_settings(settings: &Settings, agents: usize) -> Result<(), PlanError> {
    let doubling = settings.explore == Explore::Doubling;
    let budgeted = settings
        .choices()
        .any(|choice| matches!(choice, Choice::MaxCost(_)));
    let fewest = if settings.open { 1 } else { 2 };
    let meets = settings.goal == Goal::Meet;
    Err(if meets && settings.judge.is_some() {
        PlanError::NeedsGoal("a judge")
    } else if meets && agents < fewest {
        PlanError::TooFewAgents
    } else if agents == 0 {
        PlanError::NoAgent
    } else if settings.open && !meets {
        PlanError::OpenWithGoal(settings.goal)
    } else if agents > MAX_SIMULATED_AGENTS {
        PlanError::TooManyAgents(agents)
    } else if settings.open && settings.labels.is_none() {
        PlanError::OpenWithoutLabels
    } else if settings.open && settings.simultaneous {
        PlanError::OpenAndSimultaneous
    } else if doubling && settings.agents_start_absent() {
        PlanError::DoublingWithParachute
    } else if doubling && settings.choices().any(is_users_own) {
        PlanError::DoublingWithOwnAgent
    } else if budgeted && doubling {
        PlanError::NoProvenCost("with --explore doubling")
    } else if budgeted && !(meets && settings.programs.is_empty()) {
        PlanError::NoProvenCost("with --goal or --program")
    } else if budgeted && agents > 2 {
        PlanError::NoProvenCost("for three agents or more")
    } else {
        return Ok(());
    })
}

fn label_space(settings: &Settings, agents: &[AgentSpec]) -> Result<u64, PlanError> {
    let mut seen = BTreeSet::new();
    for &AgentSpec { label, .. } in agents {
        if !(1..=MAX_LABEL).contains(&label) {
            return Err(PlanError::LabelOutOfRange(label));
        }
        if !seen.insert(label) {
            return Err(PlanError::EqualLabels(label));
        }
    }
    let largest = seen.last().copied().unwrap_or(0);
    match settings.labels.unwrap_or(largest.max(2)) {
        labels if !(2..=MAX_LABEL).contains(&labels) => Err(AlgorithmError::Labels(labels).into()),
        labels if labels < largest => Err(PlanError::LabelAboveSpace(largest, labels)),
        labels => Ok(labels),
    }
}

fn delays(settings: &Settings, agents: &[AgentSpec]) -> Result<Delays, PlanError> {
    let delays = agents.iter().map(|agent| agent.delay);
    let (least, most) = (delays.clone().min().unwrap_or(0), delays.max().unwrap_or(0));
    if settings.simultaneous && least != most {
        return Err(PlanError::UnequalDelays(least, most));
    }
    Ok(Delays { least, most })
}

fn program(
    settings: &Settings,
    labels: u64,
    exploration: Exploration,
    delays: Delays,
) -> Result<Arc<Program>, PlanError> {
    let timing = settings.timing();
    let code = |choice: &Choice| -> Result<Code, PlanError> {
        Ok(match choice {
            Choice::Builtin(algorithm) => Code::Builtin(Scheme::new(*algorithm, labels, timing)?),
            Choice::MaxCost(budget) => {
                // A joiner's delay must not change the choice that was made at the launch.
                let delays = if settings.open {
                    Delays { least: 0, most: 0 }
                } else {
                    delays
                };
                Code::Builtin(bound::fastest_within(
                    *budget,
                    labels,
                    timing,
                    &exploration,
                    delays,
                )?)
            }
            Choice::Script { name, source } => {
                Code::script(name, source).map_err(PlanError::Script)?
            }
            Choice::Installed(name) => {
                (Code::installed(name.clone()).checked()).map_err(PlanError::Script)?
            }
            Choice::Custom(custom) => Code::Custom(custom.clone()),
        })
    };
    // Agents that have the same algorithm share one copy of it.
    let mut groups: Vec<(Vec<Label>, &Choice)> = Vec::new();
    for (&label, choice) in &settings.programs {
        if !(1..=labels).contains(&label) {
            return Err(PlanError::ProgramWithoutAgent(label));
        }
        match groups.iter_mut().find(|(_, shared)| *shared == choice) {
            Some((labels, _)) => labels.push(Label(label)),
            None => groups.push((vec![Label(label)], choice)),
        }
    }
    let exceptions = groups
        .into_iter()
        .map(|(labels, choice)| Ok((labels, code(choice)?)));
    let (main, exceptions) = (
        code(&settings.choice)?,
        exceptions.collect::<Result<_, PlanError>>()?,
    );
    let rules = Interaction {
        apart: settings.goal != Goal::Meet,
        boards: settings.has_boards(),
        seed: settings.seed,
        sense: settings.sense,
        snapshot: settings.snapshot,
        anonymous: settings.anonymous,
        scheduled: settings.has_schedule() || settings.judge.is_some(),
    };
    Ok(Program::assemble(
        labels,
        main,
        exceptions,
        exploration,
        rules,
    ))
}
