//! PostgreSQL on loopback, beside SQLite.

use crate::{
    harness::{Cluster, Run, postgres::Postgres},
    operator::{ONE_AGENT, moves_a_second},
    samples::side_by_side,
    throughput::moves_a_second_of_many_runs,
};

pub fn postgres() {
    let (database, on_postgres) = (Postgres::start(), Cluster::new("ring:8"));
    let mut up = on_postgres.rdv("up ring:8 --clocks 2");
    up.env("RDV_STORE", database.url_with_password()).succeed();
    let on_sqlite = Cluster::up("ring:8");
    let compare = |row: &str, rate: fn(&Cluster) -> f64| {
        let what = |store| format!("{row} on {store}, moves a second");
        let ratio = side_by_side(
            (&what("PostgreSQL"), || rate(&on_postgres)),
            (&what("SQLite"), || rate(&on_sqlite)),
        );
        ratio.judge("PostgreSQL, against SQLite", 0.8..);
    };
    compare("one-agent", |cluster| moves_a_second(cluster, ONE_AGENT));
    compare("many-runs", moves_a_second_of_many_runs);
}
