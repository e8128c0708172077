//! A logarithmic axis.

/// Beyond the outermost values this factor is left free, or this share of their span if that is more.
const MARGIN: f64 = 1.3;
const MARGIN_SHARE: f64 = 0.1;

/// More ticks than this would crowd their numbers.
const MOST_TICKS: usize = 10;

pub(super) struct Axis {
    low: f64,
    high: f64,
    /// The coordinates of `low` and `high`.
    ends: (f64, f64),
}

impl Axis {
    /// Spans `values`, which are positive.
    pub fn around(values: impl Iterator<Item = f64> + Clone, ends: (f64, f64)) -> Axis {
        let low = values.clone().reduce(f64::min).unwrap_or(1.0);
        let high = values.reduce(f64::max).unwrap_or(1.0);
        let margin = MARGIN.max((high / low).powf(MARGIN_SHARE));
        let (low, high) = (low / margin, high * margin);
        // The axis spans a factor of at least 2.5, so that it has at least two ticks.
        let widen = (2.5 * low / high).max(1.0).sqrt();
        Axis {
            low: low / widen,
            high: high * widen,
            ends,
        }
    }

    pub fn coordinate(&self, value: f64) -> f64 {
        let share = (value / self.low).ln() / (self.high / self.low).ln();
        self.ends.0 + share * (self.ends.1 - self.ends.0)
    }

    /// Round values, each with its coordinate.
    pub fn ticks(&self) -> Vec<(String, f64)> {
        let ticks = |digits: &[f64]| {
            let powers = self.low.log10().floor() as i32..=self.high.log10() as i32;
            let all = powers.flat_map(|power| digits.iter().map(move |&digit| (digit, power)));
            let all = all.map(|(digit, power)| (digit, power, digit * 10f64.powi(power)));
            let inside = all.filter(|(.., value)| (self.low..=self.high).contains(value));
            let named = inside.map(|(digit, power, value)| {
                let decimals = i32::from(digit.fract() > 0.0) - power;
                let text = match power {
                    -3..=4 => format!("{value:.*}", decimals.max(0) as usize),
                    _ => format!("{digit}e{power}"),
                };
                (text, self.coordinate(value))
            });
            named.collect::<Vec<_>>()
        };
        let finer = [&[1., 1.5, 2., 3., 4., 5., 7.][..], &[1., 2., 5.]].map(ticks);
        let fitting = finer.into_iter().find(|it| it.len() <= MOST_TICKS);
        let ticks = fitting.unwrap_or_else(|| ticks(&[1.]));
        let stride = ticks.len().div_ceil(MOST_TICKS).max(1);
        ticks.into_iter().step_by(stride).collect()
    }
}
