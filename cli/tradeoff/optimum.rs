//! The points of `--optimal`, as further rows of the curve.

use rdv_optimal::{Frontier, Point};

pub fn name(point: &Point) -> &'static str {
    if point.proven {
        "optimal"
    } else {
        "best found"
    }
}

pub fn worst(point: &Point) -> (u64, u64) {
    let worst = point.algorithm.worst();
    (worst.time as u64, worst.cost as u64)
}

/// In the columns of [`rdv_analysis::Curve::csv`]. They have no bounds, and no place on the frontier
/// of the other rows.
pub fn csv_rows(frontier: &Frontier, exploration_rounds: Option<u64>) -> String {
    let rounds = exploration_rounds
        .map(|it| it.to_string())
        .unwrap_or_default();
    let row = |point| {
        let (time, cost) = worst(point);
        format!("{},{time},{cost},,,,{rounds}\n", name(point))
    };
    frontier.points.iter().map(row).collect()
}
