//! A database as an administrator keeps it: published, with time limits, and with few rights for us.

use std::process::Stdio;

use super::{
    libpq::{psql, up_with},
    up,
};
use crate::{
    harness::{Cluster, Run, postgres::Postgres, repository, wait_until},
    released::restore_with_database,
    store::{AGENTS, carrying, finish, history},
};

const PUBLISH: &str = "CREATE PUBLICATION everything FOR ALL TABLES";
const KEYLESS_TABLES: &str = "
    SELECT tablename FROM pg_tables WHERE schemaname LIKE 'rdv%' AND NOT EXISTS (
        SELECT FROM pg_index WHERE indrelid = (schemaname || '.' || tablename)::regclass AND indisprimary)";

fn schema_of(cluster: &Cluster) -> String {
    let config = rdv_clock_sync::ClockConfig::read(&cluster.directory().join("clock.toml"));
    config.unwrap().database.unwrap().schema
}

/// Between them, these insert into, update and delete from every table.
fn write_in_every_way(cluster: &Cluster) {
    let run = finish(cluster, &carrying(cluster, 100));
    cluster.rdv("backup backup.db").succeed();
    assert_ne!(cluster.rdv("prune --json").json()["deleted"], 0);
    cluster.rdv("down").succeed();
    cluster.rdv("restore backup.db").succeed();
    assert_eq!(cluster.show(&run)["outcome"], "met");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn every_table_of_a_new_store_can_be_published() {
    let database = Postgres::start();
    database.sql(PUBLISH);
    write_in_every_way(&up(&database, "ring:3", ""));
    assert_eq!(database.sql(KEYLESS_TABLES), "");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_released_store_gets_its_key_but_no_dump_keeps_a_clock_waiting_for_that() {
    let database = Postgres::start();
    let release = repository().join("tests/released/0.1.1-postgres");
    let cluster = restore_with_database(&release, &database);
    let (url, table) = (
        database.url_with_password(),
        schema_of(&cluster) + ".cluster",
    );

    // It holds the lock that `pg_dump` holds, until its input ends.
    let mut dump = psql(&url, &format!("BEGIN; SELECT FROM {table}"));
    let dump = dump
        .args(["-f", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null());
    let mut dump = dump.spawn().unwrap();
    let locks = format!("SELECT count(*) FROM pg_locks WHERE relation = '{table}'::regclass");
    wait_until("the lock", || database.sql(&locks) == "1");
    cluster.repair();
    finish(&cluster, AGENTS);
    cluster.rdv("down").succeed();
    assert_eq!(database.sql(KEYLESS_TABLES), "cluster");

    database.sql(PUBLISH);
    let touch = format!("UPDATE {table} SET last_run = last_run");
    assert!(
        psql(&url, &touch)
            .finish()
            .stderr
            .contains("replica identity")
    );
    cluster.rdv("prune").refuse("locked");
    drop(dump.stdin.take());
    dump.wait().unwrap();
    cluster.repair();
    assert_eq!(database.sql(KEYLESS_TABLES), "");
    assert_eq!(database.sql(&format!("SELECT version FROM {table}")), "2");
    write_in_every_way(&cluster);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_servers_time_limits_end_no_term_and_no_write() {
    let database = Postgres::start();
    for limit in [
        "idle_session",
        "idle_in_transaction_session",
        "statement",
        "lock",
    ] {
        database.sql(&format!("ALTER USER rdv SET {limit}_timeout = '1s'"));
    }
    let url = database.url_with_password();
    let cluster = up(&database, "ring:3", "");
    let schema = schema_of(&cluster);
    let incarnation = || database.sql(&format!("SELECT incarnation FROM {schema}.lease"));
    let first = incarnation();

    let slow = psql(&url, "SELECT pg_sleep(60)").finish();
    assert!(slow.stderr.contains("statement timeout"), "{}", slow.stderr);
    database.sql(&format!(
        "CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql
         AS 'BEGIN PERFORM pg_sleep(1.5); RETURN NULL; END';
         CREATE TRIGGER dawdle AFTER INSERT ON {schema}.runs EXECUTE FUNCTION dawdle()"
    ));
    finish(&cluster, AGENTS);
    wait_until(
        "the clock's session to be idle far beyond the limit",
        || {
            assert_eq!(incarnation(), first);
            let idle = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'rdv'
                    AND state = 'idle' AND state_change < now() - interval '2500ms'";
            database.sql(idle) != "0"
        },
    );

    // An ending that we cannot prevent is logged with its cause.
    database.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'rdv'");
    wait_until("the cause", || {
        (cluster.rdv("logs clock").succeed()).contains("administrator command")
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_schema_that_the_user_owns_is_enough_for_everything() {
    let database = Postgres::start();
    database.sql(
        "ALTER DATABASE lab OWNER TO postgres;
         CREATE SCHEMA ours AUTHORIZATION rdv; CREATE TABLE ours.notes (note text);
         CREATE SCHEMA theirs",
    );
    let (url, cluster) = (database.url_with_password(), Cluster::new("ring:3"));
    let made = psql(&url, "CREATE SCHEMA other").finish();
    assert!(made.stderr.contains("permission denied"));
    up_with(&cluster, &url, "").refuse("name one that it owns with --schema");
    up_with(&cluster, &url, "--schema theirs").refuse("a schema that its user owns");
    up_with(&cluster, &url, "--schema ours").succeed();
    up_with(&Cluster::new("ring:3"), &url, "--schema ours").refuse("another clock is using");

    let run = finish(&cluster, AGENTS);
    cluster.rdv("backup one.db").succeed();
    finish(&cluster, AGENTS);
    cluster.rdv("down").succeed();
    for (number, runs) in [(1, "2"), (2, "1")] {
        let restored = cluster.rdv("restore one.db").succeed();
        let place = format!("ours.replaced_{number}_*, tables beside");
        assert!(restored.contains(&place), "{restored}");
        let count = format!("SELECT count(*) FROM ours.replaced_{number}_runs");
        assert_eq!(database.sql(&count), runs);
    }
    cluster.repair();
    cluster.assert_exact(&run, AGENTS);
    finish(&cluster, AGENTS);
    assert_eq!(history(&cluster), [1, 3]);
    cluster.rdv("down").succeed();

    // With the right to make a schema, the old history goes there, and nothing else does.
    database.sql("GRANT CREATE ON DATABASE lab TO rdv");
    let restored = cluster.rdv("restore one.db --json").json();
    assert_eq!(restored["replaced"], "ours_replaced_3");
    assert_eq!(database.sql("SELECT count(*) FROM ours.notes"), "0");
    cluster
        .rdv("up --schema ours_replaced_3")
        .refuse("--change-store");
    cluster
        .rdv("up --schema ours_replaced_3 --change-store")
        .succeed();
    assert_eq!(history(&cluster), [1, 3]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_schema_that_was_emptied_takes_the_history_of_another_topology() {
    let database = Postgres::start();
    let cluster = up(&database, "ring:3", "--schema ours");
    cluster.rdv("down").succeed();
    database.sql("DROP SCHEMA ours CASCADE");
    cluster.rdv("up ring:4 --schema ours").succeed();
    finish(&cluster, AGENTS);
    assert_eq!(database.sql("SELECT count(*) FROM ours.runs"), "1");
}
