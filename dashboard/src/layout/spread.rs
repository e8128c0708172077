//! Pushes nodes apart until they are about one unit from each other.

use std::collections::HashMap;

use super::{Point, point::sunflower};
use crate::limits::SPREAD_STEPS;

/// Points by the unit square that they are in.
struct Cells(HashMap<(i64, i64), Vec<usize>>);

impl Cells {
    fn of(points: &[Point]) -> Cells {
        let mut cells = HashMap::<_, Vec<usize>>::new();
        for (index, point) in points.iter().enumerate() {
            cells.entry(Cells::key(*point)).or_default().push(index);
        }
        Cells(cells)
    }

    fn key(point: Point) -> (i64, i64) {
        (point.x.floor() as i64, point.y.floor() as i64)
    }

    /// A few from each cell are enough to push with, and keep a heap of nodes from taking n² steps.
    fn near(&self, point: Point) -> impl Iterator<Item = usize> {
        let (x, y) = Cells::key(point);
        let cells = (0..9).filter_map(move |at| self.0.get(&(x + at % 3 - 1, y + at / 3 - 1)));
        cells.flat_map(|cell| cell.iter().take(8).copied())
    }
}

/// The number of points that have another too close.
pub fn crowded(points: &[Point]) -> usize {
    let cells = Cells::of(points);
    let is_crowded = |&(index, point): &(usize, &Point)| {
        cells
            .near(*point)
            .any(|other| other != index && points[other].distance(*point) < 1.0)
    };
    points.iter().enumerate().filter(is_crowded).count()
}

pub fn apart(points: &mut [Point]) {
    unstack(points);
    for _ in 0..(SPREAD_STEPS / points.len()).clamp(2, 300) {
        let cells = Cells::of(points);
        let mut settled = true;
        for index in 0..points.len() {
            for other in cells.near(points[index]).filter(|other| *other != index) {
                let away = points[index] - points[other];
                if away.length() < 0.99 {
                    let push = Point::polar((1.02 - away.length()) / 2.0, away.angle());
                    points[index] = points[index] + push;
                    points[other] = points[other] - push;
                    settled = false;
                }
            }
        }
        if settled {
            return;
        }
    }
}

/// Points on one spot must be parted first, since they have no direction to be pushed in.
fn unstack(points: &mut [Point]) {
    let mut heights = HashMap::new();
    for point in points {
        let height = heights.entry(Cells::key(*point * 50.0)).or_insert(0);
        *point = *point + sunflower(*height);
        *height += 1;
    }
}
