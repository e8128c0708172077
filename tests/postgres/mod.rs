//! Local clusters whose store is PostgreSQL.

mod administered;
mod cable;
mod certificates;
mod commands;
mod libpq;
mod servers;
mod stalls;
mod takeover;
pub mod tls;
mod upkeep;

use serde_json::Value;

use crate::harness::{Cluster, Run, postgres::Postgres, wait_for};

/// The number of the active clock, once there is one that is not `former`.
pub fn active_clock(status: impl Fn() -> Value, former: Option<usize>) -> usize {
    wait_for("an active clock", || {
        let status = status();
        let mut clocks = status["clocks"].as_array().unwrap().iter();
        let active = clocks.position(|it| it["active"] == true);
        active.filter(|it| Some(*it) != former)
    })
}

fn up(database: &Postgres, topology: &str, flags: &str) -> Cluster {
    let cluster = Cluster::new(topology);
    let mut up = cluster.rdv(&format!("up {topology} {flags}"));
    up.env("RDV_STORE", database.url_with_password()).succeed();
    cluster
}

fn pid(process: &Value) -> u32 {
    process["pid"].as_u64().unwrap() as u32
}
