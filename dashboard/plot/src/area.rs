//! Finds room for a name in a plot.

pub(super) type Spot = (f64, f64);

/// Between the middle of a mark and its name.
const GAP: f64 = 7.0;

/// Below left comes first, since the frontier and the bounds lie above and to the right.
const SIDES: [Spot; 8] = [
    (-1., 0.7),
    (-1., 0.),
    (0., 1.),
    (1., 0.),
    (1., 0.7),
    (1., -0.7),
    (-1., -0.7),
    (0., -1.),
];

#[derive(Clone, Copy)]
pub(super) struct Area {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Area {
    pub fn around((x, y): Spot, half_width: f64, half_height: f64) -> Area {
        Area {
            left: x - half_width,
            right: x + half_width,
            top: y - half_height,
            bottom: y + half_height,
        }
    }

    /// The place of this size beside a spot that least covers `taken` or juts out of this area.
    pub fn place_beside(&self, (x, y): Spot, size: (f64, f64), taken: &[Area]) -> Area {
        let (width, height) = (size.0 / 2.0, size.1 / 2.0);
        let spots = SIDES.map(|(dx, dy)| (x + dx * (width + GAP), y + dy * (height + GAP)));
        let harm = |area: &Area| {
            let outside = area.overlap(area) - area.overlap(self);
            (outside + taken.iter().map(|other| area.overlap(other)).sum::<f64>()) as u64
        };
        let places = spots
            .into_iter()
            .map(|spot| Area::around(spot, width, height));
        places.min_by_key(harm).expect("there are sides")
    }

    fn overlap(&self, other: &Area) -> f64 {
        let width = self.right.min(other.right) - self.left.max(other.left);
        let height = self.bottom.min(other.bottom) - self.top.max(other.top);
        width.max(0.0) * height.max(0.0)
    }
}
