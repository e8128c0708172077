//! The output of `rdv deploy hosts` under a real systemd, installed as the manual says.

mod fleet;
#[path = "units.rs"]
mod privileged_units;
