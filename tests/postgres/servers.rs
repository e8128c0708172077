//! A URL leads rdv to the server that it needs, whatever else it lists.

use super::libpq::{both_connect, both_refuse, only_psql_connects, psql, up_with};
use crate::{
    harness::{Cluster, Run, postgres::Postgres, wait_until},
    store::{AGENTS, finish, history},
};

/// The URL of the last server, with the others in front of it.
fn url_of(servers: &[&Postgres], query: &str) -> String {
    let places = Vec::from_iter(servers.iter().map(|it| format!("{}:{}", it.host, it.port)));
    let url = servers.last().unwrap().url_with_password();
    url.replace(places.last().unwrap(), &places.join(",")) + query
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_frozen_first_host_is_passed_over() {
    let (frozen, database) = (Postgres::start(), Postgres::start());
    frozen.freeze();
    let url = url_of(&[&frozen, &database], "?connect_timeout=2");
    let cluster = both_connect(&url);
    cluster.assert_exact(&cluster.detach(AGENTS), AGENTS);

    let error = both_refuse(&url.replace("pepper", "sugar"), "password");
    let silence = format!("port {}: no answer within 2s", frozen.port);
    assert!(error.contains(&silence), "{error}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_replica_is_passed_over_until_it_is_promoted_and_is_named_if_it_is_alone() {
    let mut primary = Postgres::start();
    let replica = primary.replica();
    let both = |query| url_of(&[&replica, &primary], query);
    only_psql_connects(&replica.url_with_password(), "it is a replica");
    let only_replica = url_of(&[&replica], "?target_session_attrs=primary");
    both_refuse(&only_replica, "name the primary");
    let standby = both("?target_session_attrs=standby");
    only_psql_connects(&standby, "write primary, or leave it out");
    for query in [
        "?target_session_attrs=primary",
        "?target_session_attrs=read-write&load_balance_hosts=random",
        "?target_session_attrs=prefer-standby",
    ] {
        // The witness is older than this setting.
        psql(
            &both(query).replace("&load_balance_hosts=random", ""),
            "SELECT",
        )
        .succeed();
        up_with(&Cluster::new("ring:3"), &both(query), "").succeed();
    }

    // A reader takes the primary too, since the replica may lag.
    replica.sql("SELECT pg_wal_replay_pause()");
    let cluster = both_connect(&both(""));
    let first = finish(&cluster, AGENTS);
    cluster.rdv("down").succeed();
    assert_eq!(history(&cluster), [1]);

    replica.sql("SELECT pg_wal_replay_resume()");
    cluster.repair();
    let written = primary.sql("SELECT pg_current_wal_flush_lsn()");
    wait_until("the replica to catch up", || {
        replica.sql(&format!("SELECT pg_last_wal_replay_lsn() >= '{written}'")) == "t"
    });
    primary.crash();
    wait_until("the clock to say why it waits", || {
        cluster.status()["clock"]["error"]
            .to_string()
            .contains("it is a replica")
    });
    replica.sql("SELECT pg_promote()");
    wait_until("the clock to be active", || {
        cluster.status()["clock"]["error"].is_null()
    });
    cluster.assert_exact(&first, AGENTS);
    cluster.assert_exact(&cluster.detach(AGENTS), AGENTS);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_parameters_that_libpq_takes_are_taken() {
    let database = Postgres::start();
    let (url, host, port) = (database.url_with_password(), &database.host, database.port);
    let portless = url.replace(&format!(":{port}"), "");
    let names = "SELECT DISTINCT application_name FROM pg_stat_activity WHERE usename = 'rdv'";
    let cluster = both_connect(&format!(
        "{portless}?port={port}&gssencmode=disable&keepalives=1&keepalives_idle=30\
         &keepalives_interval=5&keepalives_count=3&tcp_user_timeout=60000\
         &fallback_application_name=mine&client_encoding=LATIN1&sslcompression=1\
         &krbsrvname=postgres&gsslib=gssapi&replication=false"
    ));
    finish(&cluster, AGENTS);
    wait_until("psql to be gone", || database.sql(names) == "mine");

    let hostless = portless.replace(host, "");
    let socket = database.socket_folder().display();
    for url in [
        format!("{hostless}?hostaddr={host}&port={port}&gssencmode=prefer"),
        // The server has no TLS, which does not matter to its socket.
        format!("{hostless}?host={socket},{host}&port={port},{port}&sslmode=require"),
    ] {
        both_connect(&url);
    }
    for (query, words) in [
        (&*format!("port={port},{port}"), "one for each host"),
        ("keepalives_count=many", "keepalives_count"),
        ("target_session_attrs=leader", "target_session_attrs"),
    ] {
        both_refuse(&format!("{url}?{query}"), words);
    }
}
