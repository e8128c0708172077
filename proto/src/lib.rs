//! The protobuf messages and gRPC services of rdv. This crate holds formats, and no rules.

/// An agent's luggage and state.
#[allow(missing_docs)]
pub mod agent {
    include!(concat!(env!("OUT_DIR"), "/rdv.agent.v1.rs"));
}
