//! Clusters of processes on this machine.

mod capacity;
pub mod child;
mod clocks;
mod earlier;
mod edits;
mod launcher;
mod layout;
pub mod pid_file;
mod rebind;
mod revival;
mod scratch;
mod standing;
mod stop;
mod target;

pub use launcher::Launcher;
pub use scratch::{ScratchCluster, ScratchOptions};
pub use standing::LocalCluster;
pub use target::Local;
