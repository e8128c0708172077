//! Agents on their own, with no graph around them.

mod anonymous;
mod bits;
mod judges;
mod packing;
#[cfg(unix)]
mod python;
mod runaways;
mod sandbox;
mod schedules;
mod scripts;
mod untrusted;
mod uxs;
mod warnings;
