//! A point of the trade-off curve.

use rdv_plan::Bound;
use serde::Serialize;

use super::Big;

/// An algorithm's worst time and worst cost.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct TradeoffPoint {
    algorithm: String,
    time: Big,
    cost: Big,
    time_bound: Option<Big>,
    cost_bound: Option<Big>,
    frontier: bool,
}

impl TradeoffPoint {
    /// In rounds and moves. A point is on the `frontier` if no other is better in both.
    pub fn new(
        algorithm: String,
        time: u64,
        cost: u64,
        bound: Bound,
        frontier: bool,
    ) -> TradeoffPoint {
        let (time_bound, cost_bound) = (bound.time.map(Big), bound.cost.map(Big));
        TradeoffPoint {
            algorithm,
            time: Big(time),
            cost: Big(cost),
            time_bound,
            cost_bound,
            frontier,
        }
    }
}
