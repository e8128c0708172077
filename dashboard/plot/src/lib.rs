//! The trade-off as SVG. Shape and fill carry all the meaning, so it reads the same in grey.
//!
//! It is a crate of its own so that `rdv-analysis` can draw a curve without building a web server.
//! It must never know how the numbers came about, and has no stable interface.
#![doc(hidden)]

mod area;
mod axis;

use std::fmt::{self, Display, Formatter};

use quick_xml::escape::escape;

use self::{
    area::{Area, Spot},
    axis::Axis,
};

const WIDTH: f64 = 640.0;
const HEIGHT: f64 = 480.0;
const LEFT: f64 = 68.0;
const RIGHT: f64 = WIDTH - 16.0;
const TOP: f64 = 36.0;
const BOTTOM: f64 = HEIGHT - 100.0;

/// The most room that one letter of a name takes.
const LETTER_WIDTH: f64 = 6.2;
const LETTER_HEIGHT: f64 = 12.0;

const FRAME: Area = Area {
    left: LEFT,
    right: RIGHT,
    top: TOP,
    bottom: BOTTOM,
};

const MEASURED: &str = r#"fill="black""#;
const PROVEN: &str = r##"fill="white" stroke="#666""##;
const FRONTIER: &str = r#"fill="none" stroke="black" stroke-width="1.2""#;
const LINK: &str = r##"stroke="#999" stroke-dasharray="2 3""##;

/// Each family's name and outline.
const FAMILIES: [(&str, &str); 5] = [
    ("cheap", "m-4 -4h8v8h-8z"),
    ("fast", "m0 -5.5l5.5 5.5l-5.5 5.5l-5.5 -5.5z"),
    ("relabel:W", "m0 -5.5l5 9h-10z"),
    (
        "lean:W",
        "m-4.3 0a4.3 4.3 0 1 0 8.6 0a4.3 4.3 0 1 0 -8.6 0z",
    ),
    ("own", "m-2 -6h4v4h4v4h-4v4h-4v-4h-4v-4h4z"),
];

pub struct Curve {
    pub points: Vec<Point>,
    /// E, which is the unit of both axes if there is one.
    pub exploration_rounds: Option<u64>,
    pub sampled: bool,
}

/// An algorithm, with its worst and its proven time and cost.
pub struct Point {
    pub algorithm: String,
    pub is_builtin: bool,
    pub measured: Option<(u64, u64)>,
    pub proven: Option<(u64, u64)>,
    pub frontier: bool,
}

pub struct Plot<'a> {
    curve: &'a Curve,
    title: &'a str,
    cost: Axis,
    time: Axis,
}

/// An index of [`FAMILIES`]. A built-in algorithm's name is its family's up to the colon.
fn family(point: &Point) -> usize {
    let is_its = |name: &str| name.split(':').next() == point.algorithm.split(':').next();
    let builtin = FAMILIES
        .iter()
        .position(|(name, _)| point.is_builtin && is_its(name));
    builtin.unwrap_or(FAMILIES.len() - 1)
}

/// A logarithmic axis has no 0, which a small sample can measure.
fn in_units(curve: &Curve, value: u64) -> f64 {
    value.max(1) as f64 / curve.exploration_rounds.unwrap_or(1) as f64
}

impl<'a> Plot<'a> {
    pub fn new(curve: &'a Curve, title: &'a str) -> Plot<'a> {
        let values = (curve.points.iter())
            .flat_map(|point| [point.measured, point.proven])
            .flatten();
        Plot {
            cost: Axis::around(
                values.clone().map(|(_, cost)| in_units(curve, cost)),
                (LEFT, RIGHT),
            ),
            time: Axis::around(values.map(|(time, _)| in_units(curve, time)), (BOTTOM, TOP)),
            curve,
            title,
        }
    }

    fn spot(&self, (time, cost): (u64, u64)) -> Spot {
        let (time, cost) = (in_units(self.curve, time), in_units(self.curve, cost));
        (self.cost.coordinate(cost), self.time.coordinate(time))
    }

    fn axes(&self, f: &mut Formatter) -> fmt::Result {
        for (number, x) in self.cost.ticks() {
            writeln!(
                f,
                r##"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="#e4e4e4"/>"##
            )?;
            text(f, (x, BOTTOM + 17.0), r#"text-anchor="middle""#, &number)?;
        }
        for (number, y) in self.time.ticks() {
            writeln!(
                f,
                r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#e4e4e4"/>"##
            )?;
            text(f, (LEFT - 7.0, y + 4.0), r#"text-anchor="end""#, &number)?;
        }
        writeln!(
            f,
            r#"<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}V{TOP}z" fill="none" stroke="black"/>"#
        )?;
        let (cost, time) = match self.curve.exploration_rounds {
            Some(rounds) => (
                format!("in units of E = {rounds} moves"),
                format!("in units of E = {rounds} rounds"),
            ),
            None => ("in moves".to_owned(), "in rounds".to_owned()),
        };
        let style = r#"text-anchor="middle" font-size="14""#;
        text(
            f,
            (LEFT.midpoint(RIGHT), BOTTOM + 40.0),
            style,
            &format!("worst cost, {cost}"),
        )?;
        let turned = format!(r#"{style} transform="rotate(-90)""#);
        text(
            f,
            (-TOP.midpoint(BOTTOM), 20.0),
            &turned,
            &format!("worst time, {time}"),
        )
    }

    /// A staircase: at each cost, the least time that it buys.
    fn frontier(&self, f: &mut Formatter) -> fmt::Result {
        let best = self.curve.points.iter().filter(|point| point.frontier);
        let mut best: Vec<_> = best.filter_map(|point| point.measured).collect();
        best.sort_by_key(|&(_, cost)| cost);
        let spots: Vec<Spot> = best.into_iter().map(|values| self.spot(values)).collect();
        let Some((x, y)) = spots.first() else {
            return Ok(());
        };
        let stairs: String = spots
            .iter()
            .map(|(x, y)| format!("H{x:.1}V{y:.1}"))
            .collect();
        writeln!(
            f,
            r#"<path d="M{x:.1} {y:.1}{stairs}H{RIGHT}" {FRONTIER}/>"#
        )
    }

    fn marks(&self, f: &mut Formatter) -> fmt::Result {
        for point in &self.curve.points {
            let Some((x, y)) = point.proven.map(|values| self.spot(values)) else {
                continue;
            };
            if let Some((from_x, from_y)) = point.measured.map(|values| self.spot(values)) {
                writeln!(
                    f,
                    r#"<path d="M{from_x:.1} {from_y:.1}L{x:.1} {y:.1}" {LINK}/>"#
                )?;
            }
            mark(
                f,
                (x, y),
                family(point),
                PROVEN,
                &describe(point, "proven", point.proven),
            )?;
        }
        for point in &self.curve.points {
            if let Some(values) = point.measured {
                mark(
                    f,
                    self.spot(values),
                    family(point),
                    MEASURED,
                    &describe(point, "measured", Some(values)),
                )?;
            }
        }
        Ok(())
    }

    /// Each name takes the place around its mark where it covers least. Equal points share one.
    fn names(&self, f: &mut Formatter) -> fmt::Result {
        let mut named: Vec<((u64, u64), bool, String)> = Vec::new();
        for point in &self.curve.points {
            let (Some(values), name) = (point.measured, &point.algorithm) else {
                continue;
            };
            let name = name.rsplit('/').next().unwrap_or_default();
            match named.iter_mut().find(|(known, ..)| *known == values) {
                Some((.., names)) => *names += &format!(", {name}"),
                None => named.push((values, point.frontier, name.to_owned())),
            }
        }
        named.sort_by_key(|&(_, frontier, _)| !frontier);
        let marks = self
            .curve
            .points
            .iter()
            .flat_map(|point| [point.measured, point.proven]);
        let mut taken: Vec<Area> = marks
            .flatten()
            .map(|values| Area::around(self.spot(values), 6.0, 6.0))
            .collect();
        for (values, frontier, name) in named {
            let size = (name.chars().count() as f64 * LETTER_WIDTH, LETTER_HEIGHT);
            let area = FRAME.place_beside(self.spot(values), size, &taken);
            let style = if frontier {
                r#"font-weight="bold""#
            } else {
                r##"fill="#333""##
            };
            let style = format!(r#"text-anchor="middle" font-size="11" {style}"#);
            text(
                f,
                (area.left.midpoint(area.right), area.bottom - 2.5),
                &style,
                &name,
            )?;
            taken.push(area);
        }
        Ok(())
    }

    fn legend(&self, f: &mut Formatter) -> fmt::Result {
        let (mut x, y) = (LEFT + 6.0, HEIGHT - 36.0);
        for (index, (name, _)) in FAMILIES.iter().enumerate() {
            if self.curve.points.iter().any(|point| family(point) == index) {
                mark(f, (x, y), index, MEASURED, name)?;
                text(f, (x + 12.0, y + 4.0), "", name)?;
                x += 44.0 + LETTER_WIDTH * name.len() as f64;
            }
        }
        let (x, y) = (LEFT + 6.0, HEIGHT - 16.0);
        let measured = if self.curve.sampled {
            "filled: worst of a sample"
        } else {
            "filled: exact worst case"
        };
        for (x, style, name) in [
            (x, MEASURED, measured),
            (x + 176.0, PROVEN, "hollow: proven bound"),
        ] {
            mark(f, (x, y), 3, style, name)?;
            text(f, (x + 12.0, y + 4.0), "", name)?;
        }
        writeln!(f, r#"<path d="M{} {y}h24" {FRONTIER}/>"#, x + 336.0)?;
        text(f, (x + 367.0, y + 4.0), "", "Pareto frontier")
    }
}

impl Display for Plot<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12">"#
        )?;
        writeln!(
            f,
            "<title>Worst time against worst cost: {}</title>",
            as_xml(self.title)
        )?;
        writeln!(
            f,
            r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>"#
        )?;
        match self.title.split_once("; ") {
            None => text(f, (LEFT, TOP - 12.0), r#"font-size="14""#, self.title)?,
            Some((title, rest)) => {
                text(f, (LEFT, TOP - 20.0), r#"font-size="14""#, title)?;
                text(f, (LEFT, TOP - 6.0), r#"font-size="11""#, rest)?;
            }
        }
        self.axes(f)?;
        self.frontier(f)?;
        self.marks(f)?;
        self.names(f)?;
        self.legend(f)?;
        writeln!(f, "</svg>")
    }
}

fn describe(point: &Point, kind: &str, values: Option<(u64, u64)>) -> String {
    let (time, cost) = values.unwrap_or_default();
    format!("{}, {kind}: {time} rounds, {cost} moves", point.algorithm)
}

fn mark(f: &mut Formatter, (x, y): Spot, family: usize, style: &str, tip: &str) -> fmt::Result {
    let (outline, tip) = (FAMILIES[family].1, as_xml(tip));
    writeln!(
        f,
        r#"<path d="M{x:.1} {y:.1}{outline}" {style}><title>{tip}</title></path>"#
    )
}

fn text(f: &mut Formatter, (x, y): Spot, style: &str, words: &str) -> fmt::Result {
    writeln!(
        f,
        r#"<text x="{x:.1}" y="{y:.1}" {style}>{}</text>"#,
        as_xml(words)
    )
}

/// XML has no way to write most control characters.
fn as_xml(words: &str) -> String {
    escape(words.replace(char::is_control, " ")).into_owned()
}
