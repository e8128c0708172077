//! Agents on their own, with no graph around them.

mod packing;
mod runaways;
mod sandbox;
mod schedules;
mod scripts;
mod untrusted;
mod uxs;
mod warnings;
