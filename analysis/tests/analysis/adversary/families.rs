//! Many graphs, all port numberings and any number of agents, against plain loops over all of them.

use rdv_agent_runtime::{Decision, InteractiveStrategy, Label, Port, Situation, Surroundings};
use rdv_analysis::{
    CheckError, Claims, Coverage, Report, Starts, check_family, reference, simulate,
};
use rdv_plan::{AgentSpec, Choice, Custom, End, Outcome, Plan, Planner, Start};
use rdv_topology::{Family, Graph, LoadOptions, PortEnd, load_family};

use super::{Request, agents::script, findings, request};

/// It depends on ports, company, boards and its label, and its memory grows as it goes.
const WANDERER: &str = r#"
fn step(view) {
    if view.round > 5 { return halt(); }
    this.seen = (this.seen ?? "") + `${view.entry}`;
    let visits = view.board.visits ?? 0;
    write("visits", visits + 1);
    if (visits + view.label + view.others.len()) % 4 == 0 { return wait(1); }
    leave((visits + (view.entry ?? view.label) * view.round) % view.degree)
}"#;

const PORT_ZERO: &str =
    "fn step(view) { if view.label == 1 && view.round < 9 { leave(0) } else { halt() } }";

fn family(source: &str) -> Family {
    load_family(source, &LoadOptions::default()).unwrap().0
}

fn try_on(source: &str, request: &Request, claims: &Claims) -> Result<Report, CheckError> {
    check_family(
        &family(source),
        &request.settings,
        &request.search,
        claims,
        &|_| {},
    )
}

fn flags(line: &str) -> Request {
    request(&format!("path:2 {line}"))
}

fn tuples(length: usize, below: usize) -> Vec<Vec<usize>> {
    (0..length).fold(vec![vec![]], |shorter, _| {
        let longer = |it: Vec<usize>| (0..below).map(move |last| [&it[..], &[last]].concat());
        shorter.into_iter().flat_map(longer).collect()
    })
}

fn are_distinct<T: PartialEq>(items: &[T]) -> bool {
    (0..items.len()).all(|index| !items[..index].contains(&items[index]))
}

fn every_numbering(graph: &Graph) -> Vec<Graph> {
    let orders = graph.node_ids().fold(vec![vec![]], |earlier, node| {
        let degree = graph.degree(node) as usize;
        let own = tuples(degree, degree)
            .into_iter()
            .filter(|it| are_distinct(it));
        let own = Vec::from_iter(own);
        let extend = |it: Vec<Vec<usize>>| {
            own.iter()
                .map(move |own| [it.clone(), vec![own.clone()]].concat())
        };
        earlier.into_iter().flat_map(extend).collect()
    });
    let renumbered = orders.iter().map(|orders| {
        let ports = graph.node_ids().map(|node| {
            let ends = orders[node.index()].iter().map(|&old| {
                let PortEnd { to, entry } = graph.ports(node)[old];
                let entry = orders[to.index()]
                    .iter()
                    .position(|&it| it == entry as usize);
                PortEnd {
                    to,
                    entry: entry.unwrap() as u32,
                }
            });
            ends.collect()
        });
        let nodes = graph.node_ids().map(|node| graph.node(node).clone());
        Graph::from_ports(nodes.collect(), ports.collect()).unwrap()
    });
    renumbered.collect()
}

fn every_team(request: &Request, nodes: usize) -> Vec<Vec<AgentSpec>> {
    let (settings, search) = (&request.settings, &request.search);
    let agents = search.agents.unwrap_or(2);
    let mut teams = Vec::new();
    for labels in tuples(agents, settings.labels.unwrap() as usize) {
        let has = |label: &u64| labels.contains(&(*label as usize - 1));
        if !labels.is_sorted_by(|a, b| a < b) || !settings.programs.keys().all(has) {
            continue;
        }
        for delays in tuples(agents, 1 + search.max_delay.unwrap_or(0) as usize) {
            for starts in tuples(agents, nodes) {
                let is_allowed = match search.starts {
                    Starts::Together => starts.iter().all(|&it| it == starts[0]),
                    Starts::Any => true,
                    _ if settings.parachute => {
                        are_distinct(&Vec::from_iter(starts.iter().zip(&delays)))
                    }
                    _ => are_distinct(&starts),
                };
                let mut team = Vec::from_iter((0..agents).map(|agent| AgentSpec {
                    label: labels[agent] as u64 + 1,
                    node: starts[agent].to_string(),
                    delay: delays[agent] as u64,
                }));
                team.sort_by_key(|agent| (agent.delay, agent.label));
                teams.extend((is_allowed && delays.contains(&0)).then_some(team));
            }
        }
    }
    teams
}

fn every_execution(source: &str, request: &Request) -> Vec<(Plan, Outcome)> {
    let (family, mut executions) = (family(source), Vec::new());
    for graph in (0..family.count()).map(|index| family.graph(index)) {
        let numberings = match request.search.all_ports {
            true => every_numbering(&graph),
            false => vec![Graph::clone(&graph)],
        };
        for planner in numberings.into_iter().map(|it| Planner::new(it.into())) {
            let teams = every_team(request, graph.node_count());
            let first = planner.plan(&request.settings, &teams[0]).unwrap();
            for team in teams {
                let starts = team.iter().map(|it| Start {
                    label: Label(it.label),
                    node: graph.find(&it.node).unwrap(),
                    delay: it.delay,
                });
                let plan = first.with_starts(starts.collect());
                let outcome = reference::run(&plan).0;
                executions.push((plan, outcome));
            }
        }
    }
    executions
}

fn succeeds(outcome: &Outcome) -> bool {
    matches!(outcome.end, End::Met { .. }) || outcome.reached == Some(true)
}

fn memory(outcome: &Outcome) -> u64 {
    outcome
        .agents
        .iter()
        .map(|it| it.memory_bytes)
        .max()
        .unwrap()
}

fn size(plan: &Plan) -> impl Ord + std::fmt::Debug + use<> {
    let mut labels = Vec::from_iter(plan.starts().iter().map(|it| it.label));
    labels.sort_by(|a, b| b.cmp(a));
    let delays = Vec::from_iter(plan.starts().iter().rev().map(|it| it.delay));
    (
        plan.graph().node_count(),
        plan.graph().link_count(),
        labels,
        delays,
    )
}

#[track_caller]
fn assert_equals_brute_force(source: &str, request: &Request) -> Report {
    let report = try_on(source, request, &Claims::default()).unwrap();
    let all = every_execution(source, request);
    let (done, missed): (Vec<_>, Vec<_>) = all.iter().partition(|(_, outcome)| succeeds(outcome));
    let time: fn(&Outcome) -> u64 = |it| it.time;
    let mut measures = vec![
        (&report.worst_time, time),
        (&report.worst_cost, |it| it.cost),
    ];
    if request.settings.boards {
        measures.push((&report.worst_memory, memory));
        measures.push((&report.worst_memory_bits, |it| it.memory_bits().unwrap()));
    }
    match done.iter().any(|(_, it)| it.rest_round.is_some()) {
        true => measures.push((&report.worst_rest_round, |it| it.rest_round.unwrap().0)),
        false => assert!(report.worst_rest_round.is_none()),
    }
    for (witness, measure) in measures {
        let worst = done.iter().map(|(_, outcome)| measure(outcome)).max();
        let worst_ones = done.iter().filter(|(_, it)| Some(measure(it)) == worst);
        let smallest = worst_ones.map(|(plan, _)| size(plan)).min();
        assert_eq!(witness.as_ref().map(|it| it.value), worst);
        assert_eq!(
            witness.as_ref().map(|it| measure(&simulate(&it.plan))),
            worst
        );
        assert_eq!(witness.as_ref().map(|it| size(&it.plan)), smallest);
    }
    assert_eq!(report.all_met, missed.is_empty());
    let found = report.counterexample.as_ref();
    assert!(found.is_none_or(|it| !succeeds(&simulate(&it.plan))));
    assert_eq!(
        found.map(|it| size(&it.plan)),
        missed.iter().map(|(plan, _)| size(plan)).min()
    );
    assert_eq!(report.graphs, family(source).count() as u64);
    // Two lone agents count an execution with no delay twice, once with each as the earlier.
    let (search, settings) = (&request.search, &request.settings);
    let is_pair = search.agents.is_none() && !settings.boards;
    let undelayed = all
        .iter()
        .filter(|(plan, _)| is_pair && plan.starts()[1].delay == 0);
    assert_eq!(report.executions, (all.len() + undelayed.count()) as u64);
    report
}

#[test]
fn any_number_of_agents_from_any_starts_equals_brute_force() {
    for goal in ["meet", "gather", "disperse", "explore", "halt"] {
        for team in [
            "--agents 3 --labels 4 --simultaneous",
            "--agents 3 --labels 3 --max-delay 2 --together",
            "--agents 2 --labels 3 --max-delay 1 --anywhere",
        ] {
            let request = flags(&format!("{team} --goal {goal} --boards"));
            assert_equals_brute_force("all:3", &request.with(script(WANDERER)));
        }
    }
    assert_equals_brute_force("all:4", &flags("--agents 3 --labels 5 --max-delay 2"));
    assert_equals_brute_force(
        "ring:4",
        &flags("--agents 4 --labels 4 --max-delay 2 --parachute"),
    );
}

#[test]
fn a_label_with_a_program_of_its_own_always_takes_part() {
    let mut request = flags("--agents 3 --labels 6 --max-delay 1");
    request.settings.programs = [2, 4]
        .map(|it| (it, script("fn step(view) { halt() }")))
        .into();
    assert_equals_brute_force("path:3", &request);
    request.search.agents = Some(1);
    assert_eq!(
        request.try_check().unwrap_err(),
        CheckError::TooManyPrograms(2)
    );
}

#[test]
fn all_ports_equals_brute_force_with_symmetry_and_without() {
    let lone = flags("--all-ports --agents 1 --labels 2 --goal explore --boards");
    let lone = lone.with(script(WANDERER));
    // The last two have parallel links and loops.
    for source in ["all:4", "ring:5", "star:5", "ring:2", "torus:1x2"] {
        assert_equals_brute_force(source, &lone);
    }
    let three = flags("--all-ports --agents 3 --labels 3 --goal disperse --boards --max-delay 1");
    assert_equals_brute_force("all:3", &three.with(script(WANDERER)));
    let pair = || flags("--all-ports --labels 2 --max-delay 1");
    assert_equals_brute_force("ring:5", &pair().with(script(PORT_ZERO)));
    assert_equals_brute_force(
        "all:4",
        &flags("--all-ports --labels 2 --simultaneous --explore dfs"),
    );
    assert_equals_brute_force("grid:2x3", &pair());
}

#[test]
fn symmetry_is_not_used_where_the_order_of_the_nodes_matters() {
    let mut marked =
        flags("--all-ports --agents 1 --labels 2 --goal explore").with(script(WANDERER));
    marked.settings.filled_boards = vec![("2".into(), r#"{"visits": 1}"#.into())];
    let tourist = script("fn step(view) { if view.round == 1 { leave(0) } else { explore() } }");
    let touring = |how| {
        flags(&format!(
            "--all-ports --agents 1 --labels 2 --goal explore --explore {how}"
        ))
    };
    for source in ["ring:4", "star:4", "path:5", "random:5:6:1"] {
        assert_equals_brute_force(source, &marked);
        assert_equals_brute_force(source, &touring("dfs").with(tourist.clone()));
        assert_equals_brute_force(source, &touring("unmarked-map"));
    }
}

#[test]
fn simulating_two_lone_agents_gives_what_the_fast_checker_gives() {
    for line in [
        "tree:5 --labels 5 --max-delay 3",
        "ring:4 --labels 4 --max-delay 5 --parachute",
    ] {
        let simulated = request(&format!("{line} --memory")).check();
        assert_eq!(
            findings(&simulated),
            findings(&request(line).check()),
            "{line}"
        );
    }
}

#[test]
fn an_agent_in_rust_is_checked_with_its_boards() {
    #[derive(Clone)]
    struct Rotor;

    impl InteractiveStrategy for Rotor {
        fn step(&mut self, at: &Situation, here: &mut Surroundings) -> Decision {
            let visits = here.board()["visits"].as_u64().unwrap_or(0);
            here.write("visits", visits + 1);
            Decision::Leave(Port(visits as u32 % at.degree))
        }
    }
    let rotor = Choice::Custom(Custom::interactive("rotor", Rotor));
    let mut request = flags("--agents 1 --labels 2 --goal explore --max-rounds 50").with(rotor);
    request.settings.filled_boards = vec![("0".into(), r#"{"visits": 1}"#.into())];
    assert!(assert_equals_brute_force("all:5", &request).holds());
}

#[test]
fn a_claim_is_worked_out_for_each_graph() {
    let request = flags("--agents 1 --labels 2 --goal halt --explore dfs");
    let request = request.with(script(
        "fn step(view) { if view.round == 1 { explore() } else { halt() } }",
    ));
    let refuted = |formula: &str| {
        let mut claims = Claims::default();
        claims.cost = formula.parse().ok();
        let report = try_on("all:4", &request, &claims).unwrap();
        let found = report.counterexample?;
        Some((
            found.plan.graph().link_count(),
            report.allowed.cost.unwrap(),
        ))
    };
    assert_eq!(refuted("E"), None);
    assert_eq!(refuted("E - 1"), Some((3, 4)));
    assert_eq!(refuted("2n - 3 + 3k + L - 5 + (4 - m)D"), Some((5, 3)));
}

#[test]
fn a_sample_draws_graphs_ports_and_coins_alike_on_any_number_of_threads() {
    let request = flags("--agents 1 --labels 2 --goal explore --all-ports --sample 300 --seed 4");
    let request = request.with(script("fn step(view) { leave(random(view.degree)) }"));
    let on_threads = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap()
            .install(|| try_on("all:4", &request, &Claims::default()).unwrap())
    };
    let (one, many) = (on_threads(1), on_threads(5));
    assert_eq!(
        (one.graphs, one.executions, one.coverage),
        (6, 300, Coverage::Sample)
    );
    assert_eq!(one.mean_time, many.mean_time);
    let slowest = one.worst_time.unwrap();
    assert_eq!(slowest.plan.graph(), many.worst_time.unwrap().plan.graph());
    assert_eq!(simulate(&slowest.plan).time, slowest.value);
}

#[test]
fn the_interval_of_a_mean_holds_the_truth_nineteen_times_in_twenty() {
    let die =
        script("fn step(view) { if view.round == 1 { wait(1 + random(9)) } else { leave(0) } }");
    let holds = (0..200).filter(|seed| {
        let line = format!("--agents 1 --labels 2 --goal explore --sample 12 --seed {seed}");
        let mean = flags(&line).with(die.clone()).check().mean_time.unwrap();
        (mean.low..=mean.high).contains(&6.0)
    });
    let holds = holds.count();
    assert!((182..=197).contains(&holds), "{holds} of 200");
    let exact = flags("--agents 1 --labels 2 --goal explore")
        .with(die)
        .check();
    assert_eq!((exact.coverage, exact.mean_time), (Coverage::OneSeed, None));
}

#[test]
fn a_hopeless_space_is_refused_with_its_size_and_can_be_sampled() {
    for (source, line, least) in [
        ("all:8", "--labels 4 --all-ports", 1e29),
        ("complete:6", "--labels 2 --all-ports", 1e14),
        ("grid:5x5", "--agents 6 --labels 6", 1e15),
        (
            "grid:16x16",
            "--agents 256 --labels 256 --simultaneous --max-rounds 3",
            f64::MAX,
        ),
    ] {
        let error = try_on(source, &flags(line), &Claims::default()).unwrap_err();
        assert!(
            matches!(error, CheckError::TooMany(size) if size >= least),
            "{error}"
        );
        let sample = try_on(
            source,
            &flags(&format!("{line} --sample 5")),
            &Claims::default(),
        );
        assert_eq!(sample.unwrap().executions, 5);
    }
}
