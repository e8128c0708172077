//! Users' scripts: beside built-in agents, the floor, and Rhai without rdv.

use rdv_plan::{Choice, Planner, Settings};
use rdv_topology::{LoadOptions, load};
use rhai::{CallFnOptions, Dynamic, Engine, Map, Scope};

use crate::{
    floor::beside_floor,
    harness::Cluster,
    operator::{NEIGHBOURS, NO_MAP, ONE_AGENT, WALKER, moves_a_second, write_walker},
    samples::{side_by_side, timed},
};

pub fn beside_builtin() {
    let cluster = Cluster::up("ring:8");
    let scripted = format!(
        "--parachute 1023@0 1@4+30000 {} --max-rounds 29999",
        write_walker(&cluster)
    );
    let ratio = side_by_side(
        ("moves a second of a script that runs at every hop", || {
            moves_a_second(&cluster, &scripted)
        }),
        ("moves a second of a built-in agent", || {
            moves_a_second(&cluster, ONE_AGENT)
        }),
    );
    ratio.judge("scripted, against built-in", 0.5..);
}

pub fn neighbours() {
    let cluster = Cluster::up("ring:64");
    let walkers = format!("{NEIGHBOURS} {}", write_walker(&cluster));
    let rounds_a_second =
        |flags: &str| moves_a_second(&cluster, &format!("{walkers} {flags}")) / 2.0;
    beside_floor(64, "rounds a second", || {
        rounds_a_second("--max-rounds 8000")
    })
    .judge("times the floor", 0.35..);
    let blind = format!("{NO_MAP} --max-rounds 3000");
    beside_floor(64, "the same with no map", || rounds_a_second(&blind)).print("times the floor");
}

pub fn crowd() {
    let cluster = Cluster::up("ring:128");
    let agents = (0..64).map(|index| format!("{}@{} ", index + 1, 2 * index));
    let arguments = format!(
        "{}{} --max-rounds 500",
        agents.collect::<String>(),
        write_walker(&cluster)
    );
    cluster.assert_exact(&cluster.detach(&arguments), &arguments);
    let rate = || moves_a_second(&cluster, &arguments);
    beside_floor(128, "moves a second of 64 scripts", rate).judge("times the floor", 0.7..);
}

const STEPS: u64 = 400_000;

pub fn steps() {
    let graph = load("ring:8", &LoadOptions::default()).unwrap().graph;
    let mut settings = Settings::default();
    settings.max_rounds = Some(STEPS / 2);
    settings.choice = Choice::Script {
        name: "walk.rhai".into(),
        source: WALKER.into(),
    };
    let agents = ["1@0", "2@4"].map(|agent| agent.parse().unwrap());
    let plan = Planner::new(graph.into()).plan(&settings, &agents).unwrap();
    let simulate = || assert_eq!(rdv_analysis::simulate(&plan).moves, [STEPS / 2; 2]);
    let ratio = side_by_side(
        ("steps a second in the simulator", || {
            STEPS as f64 / timed(simulate)
        }),
        ("calls a second of bare Rhai", calls_a_second),
    );
    ratio.judge("times bare Rhai", 0.5..);
}

/// Rhai without rdv: there are no limits, and `this` stays as it is between calls.
fn calls_a_second() -> f64 {
    let mut engine = Engine::new();
    engine.register_fn("leave", |port: i64| port);
    let ast = engine.compile(WALKER).unwrap();
    let keys = "degree entry exploration_rounds label labels round".split(' ');
    let view = Dynamic::from_map(keys.map(|key| (key.into(), Dynamic::from_int(1))).collect());
    let mut this = Dynamic::from_map(Map::new());
    let seconds = timed(|| {
        for _ in 0..STEPS {
            let (options, scope) = (
                CallFnOptions::new().bind_this_ptr(&mut this),
                &mut Scope::new(),
            );
            let port =
                engine.call_fn_with_options::<i64>(options, scope, &ast, "step", (view.clone(),));
            assert_eq!(port.unwrap(), 0);
        }
    });
    STEPS as f64 / seconds
}
