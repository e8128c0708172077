//! The simulator takes far more agents than a cluster.

use crate::{
    harness::{Cluster, Run},
    readings::put,
};

fn agents(count: u32) -> String {
    (1..=count).map(|label| format!("{label}@0 ")).collect()
}

#[test]
fn one_step_can_go_through_ten_thousand_agents() {
    let cluster = Cluster::new("ring:4");
    // The first of these only Rhai can run.
    for first in [r#"is_def_var("x");"#, ""] {
        let script = format!(
            "fn step(view) {{
                if view.label < 10000 {{ this.n = 2; return halt(); }}
                {first}
                this.sum = view.others.filter(|it| it.halted).map(|it| it.memory.n).reduce(|a, b| a + b, 0);
                halt()
            }}"
        );
        put(&cluster, "a.rhai", script);
        let command = format!(
            "simulate ring:4 {} --goal gather --algorithm a.rhai --json",
            agents(10_000)
        );
        let result = cluster.rdv(&command).json();
        assert_eq!(
            result["agents"][9999]["memory"]["sum"], 19_998,
            "{}",
            result["failure"]
        );
    }
}

#[test]
fn too_many_agents_are_refused_with_both_limits() {
    let cluster = Cluster::up("ring:4");
    for (command, count) in [
        ("simulate ring:4", 10_001),
        ("run ring:4", 257),
        ("launch", 257),
        ("launch", 5000),
    ] {
        (cluster.rdv(&format!("{command} {}", agents(count))))
            .refuse("at most 256 agents on a cluster and 10000 in the simulator");
    }
}

#[test]
fn a_sample_takes_more_agents_than_a_cluster() {
    let cluster = Cluster::new("ring:4");
    put(&cluster, "a.rhai", "fn step(view) { halt() }");
    let check = "check ring:10000 --agents n --labels 10000 --sample 2 --goal disperse --algorithm a.rhai --json";
    assert_eq!(cluster.rdv(check).json()["executions"], 2);
}
