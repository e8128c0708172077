//! The adversary also picks the graph, and perhaps its ports, the agents' coins and a schedule.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rdv_agent_runtime::host::Touched;
use rdv_plan::{Choice, Explore, PlanError, Planner, Settings};
use rdv_topology::{Family, Graph, NodeId};

use super::{
    CheckError, Claims, Gauge, OnProgress, Report, Search, Starts,
    findings::{Findings, Origin},
    numberings::{self, Numberings},
    simulated::Simulated,
    space::{Space, largest_component},
};
use crate::limits::{
    MAX_GRAPHS_WEIGHED, MAX_STEPS, STEPS_A_NUMBERING, STEPS_A_PLAN, STEPS_A_SIMULATION,
};

/// Progress is counted in these parts of the whole.
const PARTS: f64 = (1u64 << 62) as f64;

struct Adversary<'a> {
    family: &'a Family,
    settings: &'a Settings,
    search: &'a Search,
    claims: &'a Claims,
    on_progress: OnProgress<'a>,
    gauge: &'a Gauge,
    /// Work is saved on the assumption that no step touches this.
    untouched: Touched,
    /// Whether one has. What is left of the work is then skipped, and all is done again.
    must_redo: AtomicBool,
}

/// A graph of the family with room for the agents.
struct Member {
    index: usize,
    graph: Arc<Graph>,
    nodes: Vec<NodeId>,
}

/// The largest member. The work on the others is estimated from that on this one.
struct Largest {
    index: usize,
    planner: Planner,
    simulated: Simulated,
}

/// Unless it `draws_coins`, a sample does so only if some step asks for one.
pub(super) fn check(
    family: &Family,
    settings: &Settings,
    search: &Search,
    claims: &Claims,
    draws_coins: bool,
    (on_progress, gauge): (OnProgress, &Gauge),
) -> Result<Report, CheckError> {
    // Otherwise the labels may be left to each graph, which is validated by itself anyway.
    if !search.as_many_agents_as_nodes {
        search.validate(settings)?;
    }
    let mut adversary = Adversary {
        family,
        settings,
        search,
        claims,
        on_progress,
        gauge,
        untouched: match search.sample {
            Some(_) if !draws_coins => Touched::COINS,
            None if search.all_ports && may_ignore_map(settings) => Touched::MAP,
            _ => Touched::NOTHING,
        },
        must_redo: AtomicBool::new(false),
    };
    let largest = adversary.largest()?;
    let mut report = loop {
        let findings = match search.sample {
            Some(executions) => adversary.sample(&largest, executions),
            None => adversary.cover(&largest),
        };
        if !adversary.must_redo.swap(false, Relaxed) {
            break findings?.report(search.sample.is_some());
        }
        adversary.untouched = Touched::NOTHING;
    };
    let says_little = (largest.simulated.warning_of_easy_starts()).filter(|_| report.holds());
    report.warnings.extend(says_little.map(str::to_owned));
    report.conclude(search.all_ports)
}

impl Adversary<'_> {
    fn note(&self, touched: Touched) {
        if touched.has(self.untouched) {
            self.must_redo.store(true, Relaxed);
        }
    }

    /// The numbers below `end`, until the work must be done again.
    fn while_needed(&self, end: u64) -> impl ParallelIterator<Item = u64> {
        let numbers = (0..end).into_par_iter();
        numbers.take_any_while(|_| !self.must_redo.load(Relaxed))
    }

    fn member(&self, index: usize) -> Option<Member> {
        let graph = self.family.graph(index);
        let nodes = largest_component(&graph).ok()?;
        let has_room = self.search.as_many_agents_as_nodes
            || self.search.starts != Starts::Distinct
            || nodes.len() >= self.search.agents();
        has_room.then_some(Member {
            index,
            graph,
            nodes,
        })
    }

    /// Members that are spread evenly over the family, and for how many graphs each stands.
    fn weighed(&self) -> (impl Iterator<Item = Member>, usize) {
        let stride = self.family.count().div_ceil(MAX_GRAPHS_WEIGHED);
        let indices = (0..self.family.count()).rev().step_by(stride);
        (indices.filter_map(|index| self.member(index)), stride)
    }

    fn largest(&self) -> Result<Largest, CheckError> {
        let weighed = (self.weighed().0).max_by_key(|it| (it.nodes.len(), it.graph.link_count()));
        let any = || (0..self.family.count()).find_map(|index| self.member(index));
        // If none has room, the last says why.
        let index = weighed
            .or_else(any)
            .map_or(self.family.count() - 1, |it| it.index);
        let planner = Planner::new(self.family.graph(index));
        let simulated = self.on_graph(index, &planner, |settings, search| {
            Simulated::new(&planner, settings, search)
        })?;
        Ok(Largest {
            index,
            planner,
            simulated,
        })
    }

    /// Gives `work` the settings and the search, with the claims, on this graph. An error says which graph it was.
    fn on_graph<T>(
        &self,
        index: usize,
        planner: &Planner,
        work: impl FnOnce(&Settings, &Search) -> Result<T, CheckError>,
    ) -> Result<T, CheckError> {
        let on_one = Search {
            all_ports: false,
            ..*self.search
        };
        let done = on_one
            .on(planner.graph(), self.settings)
            .and_then(|(search, settings)| {
                work(
                    &settings,
                    &self.claims.added_to(&search, planner, &settings)?,
                )
            });
        done.map_err(|cause| {
            let is_one = self.family.count() == 1 && !self.search.all_ports;
            match is_one || !depends_on_graph(&cause) {
                true => cause,
                false => CheckError::OnGraph(index, planner.graph().to_word(), cause.into()),
            }
        })
    }

    /// Renaming the nodes changes an execution only through a map, a filled board's name, or a judge.
    fn numberings(&self, member: &Member) -> Numberings {
        let ignores_map = !has_map(self.settings) || self.untouched.has(Touched::MAP);
        let may_rename =
            ignores_map && self.settings.filled_boards.is_empty() && self.settings.judge.is_none();
        Numberings::new(member.graph.clone(), member.nodes.clone(), may_rename)
    }

    fn rough_numberings(&self, member: &Member) -> f64 {
        match self.search.all_ports {
            true => numberings::rough_count(&member.graph, &member.nodes),
            false => 1.0,
        }
    }

    /// About how many executions one numbering of `member` has.
    fn rough_executions(&self, largest: &Largest, member: &Member) -> f64 {
        let (mut choices, nodes) = (largest.simulated.choices.clone(), member.nodes.len());
        if self.search.as_many_agents_as_nodes {
            if nodes < choices.required.len() {
                // It will be refused.
                return 0.0;
            }
            let labels = self.settings.labels.unwrap_or(0).max(nodes as u64);
            (choices.agents, choices.labels) = (nodes, labels);
        }
        choices.rough_count(nodes)
    }

    /// Refuses a hopeless space, with as little work as will tell. Gives each member's share of the work.
    fn estimate(&self, largest: &Largest) -> Result<impl Fn(&Member) -> f64, CheckError> {
        let (members, stride) = self.weighed();
        let members: Vec<Member> = members.collect();
        let total =
            |each: &dyn Fn(&Member) -> f64| stride as f64 * members.iter().map(each).sum::<f64>();
        let choices = &largest.simulated.choices;
        let executions =
            total(&|it| self.rough_numberings(it) * self.rough_executions(largest, it));
        let admit = |steps: f64| match executions < u64::MAX as f64 {
            true if self.search.force || steps <= MAX_STEPS as f64 => Ok(steps),
            _ => Err(CheckError::TooMany(executions)),
        };
        admit(STEPS_A_NUMBERING as f64 * total(&|it| self.rough_numberings(it)))?;
        let steps_an_execution = match self.search.is_of_lone_pairs(self.settings) {
            true => {
                let space = |settings: &Settings, search: &Search| {
                    Space::new(&largest.planner, settings, search)
                };
                let space = self.on_graph(largest.index, &largest.planner, space)?;
                space.rough_steps() / choices.rough_count(space.places.len())
            }
            // A search is bounded by its memory, and its starts share their states.
            false if largest.simulated.is_searched(self.settings, self.search) => {
                STEPS_A_SIMULATION as f64
            }
            false => largest.simulated.rough_steps(),
        };
        let steps = move |member: &Member| {
            let executions = self.rough_executions(largest, member);
            let each = STEPS_A_PLAN as f64 + executions * steps_an_execution;
            let alike = (self.search.all_ports).then(|| self.numberings(member).most_alike());
            self.rough_numberings(member)
                * (STEPS_A_NUMBERING as f64 + each / alike.unwrap_or(1) as f64)
        };
        let all_steps = admit(total(&steps))?;
        Ok(move |member: &Member| steps(member) / all_steps)
    }

    fn cover(&self, largest: &Largest) -> Result<Findings, CheckError> {
        let share_of = self.estimate(largest)?;
        let (done, first_error) = (AtomicU64::new(0), AtomicUsize::new(usize::MAX));
        let indices = (0..self.family.count()).into_par_iter();
        let members = indices.filter_map(|index| {
            let is_needed = index < first_error.load(Relaxed) && !self.must_redo.load(Relaxed);
            let member = is_needed.then(|| self.member(index))??;
            let parts = PARTS * share_of(&member);
            let on_done = |share: f64| {
                let done = done.fetch_add((share * parts) as u64, Relaxed);
                (self.on_progress)((done as f64 / PARTS).min(1.0));
            };
            let mut findings = if self.search.all_ports {
                self.cover_numberings(&member, &on_done)
            } else if index == largest.index {
                self.cover_graph(&largest.planner, (index, 0), &on_done)
            } else {
                self.cover_graph(&Planner::new(member.graph), (index, 0), &on_done)
            };
            match &mut findings {
                Ok(findings) => findings.graphs = 1,
                Err(_) => _ = first_error.fetch_min(index, Relaxed),
            }
            Some(findings)
        });
        let mut findings = members.reduce(|| Ok(Findings::default()), |a, b| Ok(a?.merge(b?)))?;
        if let skipped @ 1.. = self.family.count() as u64 - findings.graphs {
            findings.warnings.insert(format!(
                "graphs with too few connected nodes for the agents are left out: {skipped}"
            ));
        }
        Ok(findings)
    }

    fn cover_numberings(
        &self,
        member: &Member,
        on_done: OnProgress,
    ) -> Result<Findings, CheckError> {
        let numberings = self.numberings(member);
        let too_many = || CheckError::TooMany(self.rough_numberings(member));
        let count = numberings.count().ok_or_else(too_many)?;
        let checks = self.while_needed(count).filter_map(|index| {
            let (graph, alike) = numberings.first_of_its_kind(index)?;
            let on_done = |share| on_done(share * alike as f64 / count as f64);
            let findings = self.cover_graph(&Planner::new(graph), (member.index, index), &on_done);
            Some(findings.map(|mut findings| {
                self.note(findings.touched);
                findings.executions = findings.executions.saturating_mul(alike);
                findings.undecided = findings.undecided.saturating_mul(alike);
                findings.all_listening = findings.all_listening.saturating_mul(alike);
                findings
            }))
        });
        let findings = checks.try_reduce(Findings::default, |a, b| Ok(a.merge(b)))?;
        // Every step sees E, which is then a trace of the map.
        if findings.exploration_rounds.len() > 1 {
            self.note(Touched::MAP);
        }
        Ok(findings)
    }

    fn cover_graph(
        &self,
        planner: &Planner,
        origin: Origin,
        on_done: OnProgress,
    ) -> Result<Findings, CheckError> {
        self.on_graph(origin.0, planner, |settings, search| {
            if !search.is_of_lone_pairs(settings) {
                let simulated = Simulated::new(planner, settings, search)?;
                return match simulated.is_searched(settings, search) {
                    true => simulated.search(settings, search, self.gauge, origin, on_done),
                    false => simulated.cover(origin, on_done),
                };
            }
            let report = super::run(&Space::new(planner, settings, search)?, &|_| {})?;
            on_done(1.0);
            Ok(Findings::of_report(report, origin))
        })
    }

    fn sample(&self, largest: &Largest, executions: u64) -> Result<Findings, CheckError> {
        let is_drawn = Vec::from_iter((0..self.family.count()).map(|_| AtomicBool::new(false)));
        let done = AtomicU64::new(0);
        let draws = self.while_needed(executions).map(|draw| {
            // A stream of its own, so it does not matter which thread draws it.
            let random = &mut ChaCha8Rng::seed_from_u64(self.search.seed);
            random.set_stream(draw);
            let index = loop {
                let index = random.random_range(0..self.family.count());
                if index == largest.index || self.member(index).is_some() {
                    break index;
                }
            };
            is_drawn[index].store(true, Relaxed);
            (self.on_progress)((done.fetch_add(1, Relaxed) + 1) as f64 / executions as f64);
            let findings = self.draw(largest, random, (index, draw));
            findings.inspect(|it| self.note(it.touched))
        });
        let mut findings = draws.try_reduce(Findings::default, |a, b| Ok(a.merge(b)))?;
        findings.graphs = is_drawn.iter().filter(|it| it.load(Relaxed)).count() as u64;
        Ok(findings)
    }

    fn draw(
        &self,
        largest: &Largest,
        random: &mut ChaCha8Rng,
        origin: Origin,
    ) -> Result<Findings, CheckError> {
        let graph = || self.family.graph(origin.0);
        let planner = match origin.0 {
            _ if self.search.all_ports => {
                &Planner::new(graph().shuffle_ports(random.random()).into())
            }
            index if index != largest.index => &Planner::new(graph()),
            _ if self.untouched.has(Touched::COINS) => {
                return Ok(largest.simulated.draw(random, origin));
            }
            _ => &largest.planner,
        };
        let simulated = self.on_graph(origin.0, planner, |settings, search| {
            let mut settings = settings.clone();
            // Short enough to type, and to be a number in JSON.
            settings.seed = random.random::<u32>().into();
            Simulated::new(planner, &settings, search)
        })?;
        Ok(simulated.draw(random, origin))
    }
}

fn depends_on_graph(error: &CheckError) -> bool {
    use PlanError::{Node, NotCovered, Powers, SizeTooSmall, TooLargeToCover, Tour};
    matches!(
        error,
        CheckError::Plan(
            Node(_) | NotCovered(..) | Powers(_) | SizeTooSmall(..) | TooLargeToCover | Tour(..)
        ) | CheckError::Claim(..)
            | CheckError::WalksTooLong(_)
    )
}

/// Tours and maps follow the order of the nodes.
fn has_map(settings: &Settings) -> bool {
    !matches!(settings.explore, Explore::Uxs(_) | Explore::Doubling)
}

/// Built-in algorithms always explore.
fn may_ignore_map(settings: &Settings) -> bool {
    let is_builtin = |it: &Choice| matches!(it, Choice::Builtin(_) | Choice::MaxCost(_));
    let mut choices = settings.programs.values().chain([&settings.choice]);
    has_map(settings) && !choices.any(is_builtin)
}
