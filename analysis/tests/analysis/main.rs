//! The model and the adversary, tested through their public interface.

mod cases;
mod shared;
mod simulator;
