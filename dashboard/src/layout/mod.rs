//! Where nodes and links are drawn. Nodes are at least about one unit apart, and a link is about
//! [`LINK_LENGTH`] long.

mod coordinates;
mod curves;
mod point;
mod shapes;
mod spread;
mod stress;

use rdv_topology::{Graph, NodeId};

pub use self::{
    curves::Curve,
    point::{Point, bounds},
};
use crate::{
    DashboardError,
    limits::{MAX_LINKS, MAX_NODES},
};

const LINK_LENGTH: f64 = 2.0;

pub struct Layout {
    pub nodes: Vec<Point>,
    /// In the order of [`Graph::links`].
    pub curves: Vec<Curve>,
}

/// Checks that a graph is small enough to draw, so that a caller can find out before a long run.
pub fn check_size(graph: &Graph) -> Result<(), DashboardError> {
    let (nodes, links) = (graph.node_count(), graph.link_count());
    if nodes > MAX_NODES || links > MAX_LINKS {
        return Err(DashboardError::TooLarge { nodes, links });
    }
    Ok(())
}

impl Layout {
    pub fn of(graph: &Graph) -> Result<Layout, DashboardError> {
        check_size(graph)?;
        let nodes = shapes::place(graph).unwrap_or_else(|| place_freely(graph));
        let curves = curves::route(graph, &nodes);
        Ok(Layout { nodes, curves })
    }
}

/// Components that have coordinates keep them. The others are set in rows below.
fn place_freely(graph: &Graph) -> Vec<Point> {
    let mut placed = coordinates::place(graph);
    let (corner, size) = bounds(placed.iter().flatten().copied());
    let mut loose = graph.components();
    loose.retain(|component| placed[component[0].index()].is_none());
    let area: usize = loose.iter().map(|component| component.len() + 1).sum();
    let row_width = size.x.max(LINK_LENGTH * (2.0 * area as f64).sqrt());

    let mut next = Point::new(0.0, size.y + LINK_LENGTH);
    let mut row_height = 0.0;
    for component in loose {
        let points = stress::place(graph, &component);
        let (own_corner, own_size) = bounds(points.iter().copied());
        if next.x > 0.0 && next.x + own_size.x > row_width {
            next = Point::new(0.0, next.y + row_height + LINK_LENGTH);
            row_height = 0.0;
        }
        for (node, point) in component.iter().zip(points) {
            placed[node.index()] = Some(point - own_corner + corner + next);
        }
        next.x += own_size.x + LINK_LENGTH * 1.25;
        row_height = own_size.y.max(row_height);
    }
    let mut points: Vec<Point> = placed.into_iter().flatten().collect();
    spread::apart(&mut points);
    points
}

fn neighbours(graph: &Graph, node: NodeId) -> impl Iterator<Item = NodeId> {
    let others = graph.ports(node).iter().map(|end| end.to);
    others.filter(move |other| *other != node)
}

#[cfg(test)]
mod tests;
