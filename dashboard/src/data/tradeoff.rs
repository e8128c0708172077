//! A point of the trade-off curve.

use rdv_plan::Bound;
use serde::Serialize;

use super::Big;

/// An algorithm's worst time and worst cost.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct TradeoffPoint {
    algorithm: String,
    worst: Option<(Big, Big)>,
    time_bound: Option<Big>,
    cost_bound: Option<Big>,
    frontier: bool,
    time_unbounded: bool,
}

impl TradeoffPoint {
    /// `worst` is in rounds and moves, and `None` if the agents do not always meet. A point is on
    /// the `frontier` if no other is better in both.
    pub fn new(
        algorithm: String,
        worst: Option<(u64, u64)>,
        bound: Bound,
        frontier: bool,
    ) -> TradeoffPoint {
        TradeoffPoint {
            algorithm,
            worst: worst.map(|(time, cost)| (Big(time), Big(cost))),
            time_bound: bound.time.map(Big),
            cost_bound: bound.cost.map(Big),
            frontier,
            time_unbounded: false,
        }
    }

    /// Says whether `worst` is `None` only because the time has no bound.
    pub fn with_unbounded_time(mut self, time_unbounded: bool) -> TradeoffPoint {
        self.time_unbounded = time_unbounded;
        self
    }

    pub(crate) fn plotted(&self) -> rdv_plot::Point {
        let bound = self.time_bound.as_ref().zip(self.cost_bound.as_ref());
        rdv_plot::Point {
            algorithm: self.algorithm.clone(),
            measured: self.worst.as_ref().map(|(time, cost)| (time.0, cost.0)),
            proven: bound.map(|(time, cost)| (time.0, cost.0)),
            frontier: self.frontier,
        }
    }
}
