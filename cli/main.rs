//! The `rdv` command.

fn main() {}
