//! The curve, its table and its plot.

use quick_xml::{Reader, events::Event};
use rdv_analysis::{Curve, Point, tradeoff};
use rdv_plan::{Algorithm, Choice};

use super::{agents::fast_without_prefix_code, request, worst};

fn curve(line: &str, others: &[Choice]) -> Curve {
    let request = request(line);
    tradeoff(
        &request.planner,
        &request.settings,
        others,
        &request.search,
        &|_| {},
    )
    .unwrap()
}

fn names<'a>(points: impl IntoIterator<Item = &'a Point>) -> String {
    points
        .into_iter()
        .map(Point::algorithm)
        .collect::<Vec<_>>()
        .join(" ")
}

fn texts(svg: &str) -> Vec<String> {
    let mut reader = Reader::from_str(svg);
    let events = std::iter::from_fn(|| {
        Some(reader.read_event().unwrap()).filter(|event| *event != Event::Eof)
    });
    let texts = events.filter_map(|event| match event {
        Event::Text(text) => Some(text.decode().unwrap().into_owned()),
        _ => None,
    });
    texts.collect()
}

#[test]
fn each_point_is_its_algorithms_check_and_the_frontier_is_the_unbeaten() {
    let curve = curve("ring:8 --labels 16", &[]);
    assert_eq!(
        names(&curve.points),
        "cheap fast relabel:1 relabel:2 relabel:3 lean:1 lean:2 lean:4"
    );
    assert_eq!(
        names(curve.points.iter().filter(|point| point.frontier)),
        "lean:1 lean:2 lean:4"
    );
    for point in &curve.points {
        let alone = request(&format!(
            "ring:8 --labels 16 --algorithm {}",
            point.algorithm()
        ))
        .check();
        assert_eq!(point.measured(), Some(worst(&alone)));
    }
}

#[test]
fn other_algorithms_stand_beside_the_built_in_ones_once() {
    let others = [
        Choice::default(),
        Choice::Builtin(Algorithm::Relabel(5)),
        fast_without_prefix_code(),
    ];
    let curve = curve("ring:6 --labels 4 --parachute", &others);
    assert_eq!(
        names(&curve.points),
        "cheap fast relabel:1 relabel:5 listed"
    );
    assert!(
        curve
            .left_out
            .iter()
            .any(|(algorithm, _)| matches!(algorithm, Algorithm::Lean(_)))
    );
    let broken = curve.points.last().unwrap();
    assert_eq!((broken.measured(), broken.frontier), (None, false));
    assert!(curve.csv().ends_with("\nlisted,,,,,false,5\n"));
}

#[test]
fn the_table_has_a_header_and_a_row_for_each_point() {
    let table = curve("ring:8 --labels 16 --simultaneous", &[]).csv();
    let rows: Vec<&str> = table.lines().collect();
    assert_eq!(
        rows[0],
        "algorithm,time,cost,bound_time,bound_cost,frontier,exploration_rounds"
    );
    assert_eq!((rows[1], rows.len()), ("cheap,105,7,105,7,true,7", 9));
}

#[test]
fn the_plot_is_well_formed_grey_and_labelled_in_units_of_e() {
    let curve = curve("ring:8 --labels 16", &[]);
    let svg = curve.svg("<a & b\u{1}");
    let texts = texts(&svg);
    assert!(texts.contains(&"worst time, in units of E = 7 rounds".to_owned()));
    assert!(texts.contains(&"worst cost, in units of E = 7 moves".to_owned()));
    assert!(
        curve
            .points
            .iter()
            .all(|point| texts.contains(&point.algorithm()))
    );
    let colours = ["fill=\"", "stroke=\"", "color=\""].map(|name| svg.split(name).skip(1));
    for rest in colours.into_iter().flatten() {
        let colour = rest.split('"').next().unwrap();
        assert!(
            ["black", "white", "none", "currentColor"].contains(&colour),
            "{colour}"
        );
    }
}

#[test]
fn no_mark_of_the_plot_hides_another() {
    for line in [
        "ring:32 --labels 256",
        "ring:5 --labels 2 --simultaneous",
        "ring:8 --labels 1000000 --sample 3",
    ] {
        let curve = curve(line, &[]);
        let svg = curve.svg("");
        let marks = svg.lines().filter(|it| it.contains(", measured: "));
        let places = marks.map(|mark| {
            let place = mark
                .split(['(', ')'])
                .nth(1)
                .unwrap()
                .split_once(' ')
                .unwrap();
            [place.0, place.1].map(|it| it.parse::<f64>().unwrap())
        });
        let places: Vec<_> = places.collect();
        assert_eq!(places.len(), curve.points.len());
        for (index, a) in places.iter().enumerate() {
            let is_clear = |b: &[f64; 2]| (a[0] - b[0]).abs().max((a[1] - b[1]).abs()) >= 10.0;
            assert!(places[..index].iter().all(is_clear), "{line}: {a:?}");
        }
    }
}

#[test]
fn the_plot_has_finite_coordinates_whatever_was_measured() {
    for line in [
        "path:2 --labels 2 --simultaneous",
        "path:3 --labels 4 --explore doubling",
        "path:2 --labels 2 --parachute --sample 1",
        "ring:8 --labels 4 --max-rounds 0",
        "ring:8 --labels 9223372036854775807 --sample 3",
    ] {
        let svg = curve(line, &[]).svg("");
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{line}");
        assert!(
            texts(&svg)
                .iter()
                .filter(|text| text.parse::<f64>().is_ok())
                .count()
                >= 4,
            "{line}"
        );
    }
}
