//! `psql` as the witness of what libpq does with a URL.

use std::{env, process::Command};

use crate::harness::{Cluster, Run};

/// It prints the rows of `statement`.
pub fn psql(url: &str, statement: &str) -> Command {
    let mut psql = Command::new("psql");
    psql.env_clear().env("PATH", env::var_os("PATH").unwrap());
    psql.env("HOME", "/nonexistent");
    psql.args(["-XAtw", url, "-c", statement]);
    psql
}

pub fn up_with(cluster: &Cluster, url: &str, flags: &str) -> Command {
    let mut up = cluster.rdv(&format!("up {} {flags}", cluster.topology));
    up.env("RDV_STORE", url).env("HOME", cluster.folder());
    up
}

#[track_caller]
pub fn both_connect(url: &str) -> Cluster {
    psql(url, "SELECT").succeed();
    let cluster = Cluster::new("ring:3");
    up_with(&cluster, url, "").succeed();
    cluster
}

/// Returns rdv's error, which holds `words`.
#[track_caller]
pub fn both_refuse(url: &str, words: &str) -> String {
    assert_eq!(psql(url, "SELECT").finish().status, 2, "{url}");
    up_with(&Cluster::new("ring:3"), url, "").refuse(words)
}

/// Returns rdv's error, which names the remedy.
#[track_caller]
pub fn only_psql_connects(url: &str, remedy: &str) -> String {
    psql(url, "SELECT").succeed();
    up_with(&Cluster::new("ring:3"), url, "").refuse(remedy)
}
