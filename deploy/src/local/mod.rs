//! Clusters of processes on this machine.

mod capacity;
pub mod child;
mod launcher;
mod layout;
mod links;
pub mod pid_file;
mod rebind;
mod scratch;
mod standing;
mod stop;

pub use launcher::Launcher;
pub use scratch::ScratchCluster;
pub use standing::LocalCluster;
