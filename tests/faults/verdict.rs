//! What must hold once everything has settled.

use rdv_clock_sync::PreparedRun;
use rdv_plan::Readings;
use rdv_proto::{
    RunId,
    operator::{Agent, LaunchRequest, Move, Outcome, Run},
};
use rdv_store::internal::{describe, moves_of};

use crate::world::World;

impl World {
    pub fn judge(&mut self) {
        let moves: u64 = (0..self.orders.len())
            .map(|index| self.judge_run(RunId(index as u64)))
            .sum();
        for node in self.graph.clone().node_ids() {
            assert!(
                self.nodes[node.index()]
                    .machine
                    .as_ref()
                    .unwrap()
                    .is_empty(),
                "{node:?} has leftovers"
            );
            self.retire_node(node);
        }
        let active: Vec<_> = self.clocks.iter().flat_map(|it| &it.machine).collect();
        assert_eq!(active.len(), 1, "the clocks did not settle on one");
        assert_eq!(active[0].runs().count(), 0);
        (0..self.clocks.len()).for_each(|clock| self.end_term(clock));

        // A deadline heals any loss in the end, so it could hide one that we fail to report.
        assert!(
            self.long_outage || self.seen.times("recovery: deadline missed") == 0,
            "only a deadline saved a run"
        );
        // A window with a failure is played again, and need not fail then if a file has changed.
        let undoing = [
            "run: cancelled",
            "step: failed",
            "recovery: no room for a report",
        ];
        if self.fault_free && undoing.iter().all(|what| self.seen.times(what) == 0) {
            self.seen.add("run: fault-free", 1);
            assert_eq!(
                self.seen.times("arrivals"),
                moves,
                "with no fault, each move is one migration"
            );
        }
    }

    /// Returns the moves made.
    fn judge_run(&mut self, id: RunId) -> u64 {
        let (stored, order) = (&self.disk.runs[&id], &self.orders[id.0 as usize]);
        assert!(stored.ended, "run {id} never ended");
        let run = describe(
            &self.graph,
            RunId(1),
            &stored.record.launch,
            &stored.record.checkpoint,
        );
        let (mut trace, mut failed_moves) = (Vec::new(), Vec::new());
        for part in stored
            .trace
            .iter()
            .map(|window| moves_of(&self.graph, window))
        {
            trace.extend(part.moves);
            failed_moves.extend(part.failed_moves);
        }

        // The same agents, each joiner with the round that it was given as its delay.
        let given = |label| {
            order
                .launch
                .agents
                .iter()
                .chain(&order.joiners)
                .find(|it| it.label == label)
                .unwrap()
        };
        let joiners = run.agents[order.launch.agents.len()..]
            .iter()
            .map(|it| Agent {
                delay: it.delay,
                ..given(it.label).clone()
            });
        let agents: Vec<Agent> = order.launch.agents.iter().cloned().chain(joiners).collect();
        let mut request = LaunchRequest {
            agents,
            ..order.launch.clone()
        };
        if order.is_endless {
            request.settings.get_or_insert_default().max_rounds = Some(run.round + 1);
        }
        let prepared = PreparedRun::new(&self.planner, &request).unwrap();
        let readings = stored
            .trace
            .iter()
            .flat_map(|window| window.readings.clone());
        let plan = prepared
            .plan()
            .clone()
            .with_readings(Readings::recorded(readings));
        let (outcome, expected_trace, expected_failures) =
            rdv_analysis::reference::run_with_failed_moves(&plan);
        let simulated = rdv_analysis::simulate(&plan);
        assert_eq!(
            (&simulated, &simulated.agents),
            (&outcome, &outcome.agents),
            "the simulator differs from the reference"
        );
        let expected_trace: Vec<Move> = expected_trace.into_iter().map(Into::into).collect();

        if run.outcome() == Outcome::Cancelled {
            assert!((order.cancel || order.is_endless) && expected_trace.starts_with(&trace));
        } else {
            // A bound that was planned before a later join may differ; it is no part of the result.
            let comparable = |run: &Run| Run {
                bound: None,
                warnings: Vec::new(),
                ..run.clone()
            };
            assert_eq!(comparable(&run), comparable(&prepared.report(&outcome)));
            assert_eq!(trace, expected_trace);
            assert_eq!(
                failed_moves,
                Vec::from_iter(expected_failures.into_iter().map(Move::from))
            );
        }
        let met = run.outcome() == Outcome::Met;
        let carried = request
            .agents
            .iter()
            .filter(|_| met)
            .filter_map(|it| Some((it.label, it.payload.clone()?)));
        assert!(
            carried.eq(stored
                .record
                .payloads
                .iter()
                .map(|(label, bytes)| (label.0, bytes.clone()))),
            "payloads differ"
        );

        let is_judged = plan.rules().judge.is_some();
        let refused_by = run.refused_by.as_deref();
        for (what, occurred) in [
            (
                "adversary: black hole",
                outcome
                    .agents
                    .iter()
                    .any(|it| it.loss.is_some_and(|it| !it.crashed)),
            ),
            ("adversary: crash", run.schedule.contains("crash")),
            (
                "adversary: drawn",
                request.settings.iter().any(|it| !it.adversary.is_empty()),
            ),
            ("adversary: failed move", !failed_moves.is_empty()),
            ("adversary: hold", run.schedule.contains("hold")),
            ("adversary: repeat", run.schedule.contains("repeat")),
            (
                "adversary: no survivor",
                run.agents.iter().all(|it| it.lost.is_some()),
            ),
            ("judge: failed", run.failure.iter().any(|it| it.of_judge)),
            ("judge: refused by always", refused_by == Some("always")),
            (
                "judge: refused at rest",
                refused_by.is_some_and(|it| it != "always"),
            ),
            ("judge: reached", is_judged && run.reached == Some(true)),
            ("run: met", met),
            ("run: not met", run.outcome() == Outcome::NotMet),
            ("run: failed", run.outcome() == Outcome::Failed),
            ("run: cancelled", run.outcome() == Outcome::Cancelled),
            ("run: gathered", met && run.meetings.len() > 1),
            (
                "run: joined",
                met && run.agents.len() > order.launch.agents.len(),
            ),
            ("run: reached its goal", run.reached == Some(true)),
            ("run: did not reach its goal", run.reached == Some(false)),
            (
                "run: explored",
                run.reached == Some(true) && plan.goal() == rdv_plan::Goal::Explore,
            ),
            (
                "run: came to rest after its last move",
                run.rest_round > Some(run.round),
            ),
            (
                "run: a board shrank",
                outcome.board_bits > outcome.boards.largest_bits(),
            ),
            ("run: left boards", !run.boards.is_empty()),
            ("run: read files", run.reading_count > 0),
            ("run: printed", !run.prints.is_empty()),
            (
                "run: payload handed over",
                !stored.record.payloads.is_empty(),
            ),
        ] {
            self.seen.add(what, occurred.into());
        }
        trace.len() as u64
    }
}
