//! Tests of the whole system, through the `rdv` binary and real processes.

mod adversary;
mod agents;
mod anonymity;
mod api;
mod batch;
mod chaos;
mod cluster;
mod collectors;
mod command_line;
mod dashboard;
mod deploy;
mod docker;
mod examples;
mod families;
mod graph;
mod harness;
mod hosts;
mod interaction;
mod interrupt;
mod launch;
#[cfg(target_os = "linux")]
mod memory;
mod mixed;
mod optimal;
mod proto;
mod readings;
mod refusals;
mod released;
mod run;
mod scripts;
mod shared;
mod snapshots;
mod stalls;
mod store;
mod tls;
mod tutorial;
