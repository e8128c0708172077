//! The lines of `--trace`: the moves, and between them what the adversary did and what steps remembered.

use std::{
    collections::BTreeSet,
    fmt::Display,
    io::{self, Write},
};

use rdv_agent_runtime::{Label, Port, Round};
use rdv_model::{Rounds, Schedule};
use rdv_topology::{Graph, NodeId};
use serde_json::json;

use crate::Move;

/// In their order within a round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Repeat(Round, Round),
    Crash(Label),
    Link(NodeId, Port, bool),
    Hold(Label, bool),
    /// Only this comes after the moves.
    BlackHole(Label),
}

/// Writes whole lines, so that a killed process leaves no half one.
pub struct TraceWriter<W> {
    out: W,
    line: Vec<u8>,
    /// Those that are not written yet. A loop is named once, and not unrolled.
    events: BTreeSet<(Round, Event)>,
    /// The lines of the latest round's steps, which wait until that round is known to be whole.
    steps: Vec<u8>,
    step_round: Round,
    last_round: Round,
}

impl<W: Write> TraceWriter<W> {
    /// For a run with no schedule, until [`TraceWriter::follow`] gives one.
    pub fn new(out: W) -> Self {
        Self {
            out,
            line: Vec::new(),
            events: BTreeSet::new(),
            steps: Vec::new(),
            step_round: Round(0),
            last_round: Round(0),
        }
    }

    /// Takes the blocks and holds of the run, before any move.
    pub fn follow(&mut self, schedule: &Schedule) {
        let end = schedule.repeat.map_or(Round::NEVER, |(_, last)| last);
        let mut add = |rounds: &Rounds, event: &dyn Fn(bool) -> Event| {
            for &(first, last) in rounds.spans() {
                self.events.insert((first, event(true)));
                self.events
                    .extend((last < end).then(|| (last.after(1), event(false))));
            }
        };
        for (&(node, port), rounds) in &schedule.blocks {
            add(rounds, &|begins| Event::Link(node, port, begins));
        }
        for (&label, fate) in &schedule.fates {
            add(&fate.holds, &|begins| Event::Hold(label, begins));
        }
        let repeat = schedule
            .repeat
            .map(|(first, last)| (last.after(1), Event::Repeat(first, last)));
        self.events.extend(repeat);
    }

    /// Takes a loss, before any move of a later round or, if it `crashed`, of the same.
    pub fn lose(&mut self, label: Label, round: Round, crashed: bool) {
        let event = if crashed {
            Event::Crash
        } else {
            Event::BlackHole
        };
        self.events.insert((round, event(label)));
        self.last_round = self.last_round.max(round);
    }

    /// Takes the next step, by round and then label, before the moves of its round. `memory` is JSON.
    pub fn step(
        &mut self,
        graph: &Graph,
        (round, label, node): (Round, Label, NodeId),
        memory: impl Display,
    ) -> io::Result<()> {
        if round > self.step_round {
            self.write_steps(graph)?;
            self.step_round = round;
        }
        let node = json!(graph.name(node));
        writeln!(
            self.steps,
            r#"{{"round": {round}, "event": "step", "label": {label}, "node": {node}, "memory": {memory}}}"#
        )
    }

    /// For a run that was stopped after `round`, perhaps in the middle of the next.
    pub fn drop_steps_after(&mut self, round: Round) {
        if self.step_round > round {
            self.steps.clear();
        }
    }

    /// Writes the next move, by round and then label.
    pub fn write(&mut self, graph: &Graph, step: Move, failed: bool) -> io::Result<()> {
        self.write_steps(graph)?;
        self.write_events_before(graph, (step.round, Event::BlackHole(Label(0))))?;
        self.last_round = self.last_round.max(step.round);
        if failed {
            let (label, node, port) = (step.label, json!(graph.name(step.from)), step.port);
            let fields = format!(r#""label": {label}, "node": {node}, "port": {port}"#);
            return self.write_event(step.round, "failed-move", &fields);
        }
        self.line.clear();
        step.write_json_line(graph, &mut self.line)?;
        self.out.write_all(&self.line)
    }

    /// For a run whose result names this round.
    pub fn finish(mut self, graph: &Graph, round: Round) -> io::Result<()> {
        self.write_steps(graph)?;
        let last = (
            round.max(self.last_round),
            Event::BlackHole(Label(u64::MAX)),
        );
        self.write_events_before(graph, last)?;
        self.out.flush()
    }

    fn write_steps(&mut self, graph: &Graph) -> io::Result<()> {
        if !self.steps.is_empty() {
            self.write_events_before(graph, (self.step_round, Event::BlackHole(Label(0))))?;
            self.last_round = self.last_round.max(self.step_round);
            self.out.write_all(&self.steps)?;
            self.steps.clear();
        }
        Ok(())
    }

    fn write_events_before(&mut self, graph: &Graph, limit: (Round, Event)) -> io::Result<()> {
        while let Some(&(round, event)) = self.events.first().filter(|it| **it < limit) {
            self.events.pop_first();
            let lost = |label, cause| ("lost", format!(r#""label": {label}, "cause": "{cause}""#));
            let (name, fields) = match event {
                Event::Repeat(first, last) => {
                    ("repeat", format!(r#""first": {first}, "last": {last}"#))
                }
                Event::Crash(label) => lost(label, "crash"),
                Event::BlackHole(label) => lost(label, "black-hole"),
                Event::Link(node, port, begins) => (
                    if begins { "link-missing" } else { "link-back" },
                    format!(r#""node": {}, "port": {port}"#, json!(graph.name(node))),
                ),
                Event::Hold(label, begins) => (
                    if begins { "held" } else { "released" },
                    format!(r#""label": {label}"#),
                ),
            };
            self.write_event(round, name, &fields)?;
        }
        Ok(())
    }

    fn write_event(&mut self, round: Round, name: &str, fields: &str) -> io::Result<()> {
        let line = format!("{{\"round\": {round}, \"event\": \"{name}\", {fields}}}\n");
        self.out.write_all(line.as_bytes())
    }
}
