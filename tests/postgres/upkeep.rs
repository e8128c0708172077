//! `backup` and `prune` through a clock whose store is PostgreSQL.

use rustix::process::Signal;

use super::{pid, up};
use crate::{
    harness::{Cluster, Run, postgres::Postgres, signal},
    store::{AGENTS, OPEN, assert_carried, carrying, finish, history},
};

#[test]
#[ignore = "needs PostgreSQL"]
fn a_running_cluster_is_backed_up_and_pruned_and_sqlite_takes_the_backup() {
    let database = Postgres::start();
    let cluster = up(&database, "ring:3", "--clocks 2");
    let ended = finish(&cluster, AGENTS);
    let carried = finish(&cluster, &carrying(&cluster, 3 << 20));
    let open = cluster.detach(OPEN);
    let backup = cluster.folder().join("backup.db");
    // The backup begins before any takeover.
    signal(pid(&cluster.status()["clock"]), Signal::KILL);
    assert_eq!(cluster.rdv("backup --json").arg(&backup).json()["runs"], 3);
    assert_eq!(cluster.rdv("prune --keep 1 --json").json()["deleted"], 1);
    assert_eq!(history(&cluster), [2, 3]);
    assert_carried(&cluster, &carried);

    let on_sqlite = Cluster::up("ring:3");
    on_sqlite.rdv("down").succeed();
    on_sqlite.rdv("restore").arg(&backup).succeed();
    on_sqlite.repair();
    on_sqlite.assert_exact(&ended, AGENTS);
    carrying(&on_sqlite, 3 << 20);
    assert_carried(&on_sqlite, &carried);
    let join = format!("launch 2@1 --join {open} --json");
    assert_eq!(on_sqlite.rdv(&join).json()["outcome"], "met");
}
