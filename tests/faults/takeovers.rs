//! Two clocks on one store. The lease has no timing here: a standby may take over at any moment,
//! and the clock that it replaces goes on for a while, sure that it is still the active one.

use rand::{Rng, seq::IndexedRandom};

use crate::{
    clock_host::Task,
    world::{Process, World},
};

impl World {
    pub fn is_newest(&self, clock: usize) -> bool {
        let host = &self.clocks[clock];
        host.machine.is_some() && host.incarnation == self.disk.incarnation
    }

    pub fn other_than(&self, clock: usize) -> usize {
        (clock + 1) % self.clocks.len()
    }

    /// Has a standby look whether the lease is free.
    pub fn contend(&mut self, clock: usize) {
        self.later(clock, 20_000, Task::Contend);
    }

    pub fn take_free_lease(&mut self, clock: usize) {
        if !self.is_newest(self.other_than(clock)) {
            self.take_lease(clock);
        }
    }

    /// The fault: the lease of the active clock runs out, whatever that clock is doing.
    pub fn let_lease_run_out(&mut self) {
        let standby = (0..self.clocks.len()).find(|it| self.clocks[*it].machine.is_none());
        if let Some(standby) = standby {
            self.later(standby, 2000, Task::TakeOver);
        }
    }

    pub fn take_lease(&mut self, clock: usize) {
        if !self.clocks[clock].is_running || self.clocks[clock].machine.is_some() {
            return;
        }
        self.begin_term(clock);
        let old = self.other_than(clock);
        if self.clocks[old].machine.is_some() {
            self.seen.add("fault: two clocks at once", 1);
            let is_paused = self.paused.contains_key(&Process::Clock(old));
            self.seen
                .add("fault: takeover from a paused clock", is_paused.into());
            let micros = *[100, 20_000, 2_000_000].choose(&mut self.rng).unwrap();
            self.later(old, micros, Task::Renew);
        }
    }

    pub fn renew_lease(&mut self, clock: usize) {
        if !self.is_newest(clock) {
            self.step_down(clock);
        }
    }

    /// A clock need not draw the conclusion at once.
    pub fn note_refused_write(&mut self, clock: usize) {
        self.seen.add("recovery: write of an old clock refused", 1);
        if self.rng.random() {
            self.step_down(clock);
        }
    }

    fn step_down(&mut self, clock: usize) {
        self.end_term(clock);
        self.drop_connections(Process::Clock(clock));
        self.contend(clock);
    }
}
