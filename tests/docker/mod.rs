//! Clusters of containers. These tests fail where there is no Docker engine.

pub mod engine;
#[path = "agents.rs"]
mod privileged_agents;
#[path = "example.rs"]
mod privileged_example;
#[path = "faults.rs"]
mod privileged_faults;
#[path = "lifecycle.rs"]
mod privileged_lifecycle;
#[path = "postgres.rs"]
mod privileged_postgres;
#[path = "readings.rs"]
mod privileged_readings;
#[path = "services.rs"]
mod privileged_services;
#[path = "upkeep.rs"]
mod privileged_upkeep;
