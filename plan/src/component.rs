//! One component of the graph, and the explorations of it. Tours are found once, and kept.

use std::sync::{Arc, OnceLock};

use rdv_agent_runtime::{Exploration, Map, Port, uxs};
use rdv_topology::{Graph, NodeId, Tour, TourError, TourKind, tour};

use crate::{Explore, PlanError, cover::steps_to_cover};

const TOURS: [(Explore, TourKind); 5] = [
    (Explore::Auto, TourKind::Auto),
    (Explore::Ring, TourKind::Ring),
    (Explore::Hamiltonian, TourKind::Hamiltonian),
    (Explore::Eulerian, TourKind::Eulerian),
    (Explore::Dfs, TourKind::Dfs),
];

/// A connected component. It keeps at most one tour of each kind.
#[derive(Debug)]
pub(crate) struct Component {
    /// The nodes, in order. A node's index here is its place on an agent's map.
    pub nodes: Vec<NodeId>,
    routes: [OnceLock<Result<Arc<Route>, TourError>>; TOURS.len()],
    steps_to_cover: OnceLock<Option<u64>>,
}

/// A tour, and where an agent takes it up.
#[derive(Debug)]
pub(crate) struct Route {
    pub tour: Tour,
    /// For each place, the first index of the tour that leaves it.
    pub cursors: Vec<u32>,
    is_ring: bool,
}

/// An exploration that fits a component.
pub(crate) struct Fitted {
    pub exploration: Exploration,
    /// With its defaults filled in.
    pub explore: Explore,
    pub route: Option<Arc<Route>>,
}

impl Component {
    pub fn new(mut nodes: Vec<NodeId>) -> Component {
        nodes.sort_unstable();
        Component {
            nodes,
            routes: Default::default(),
            steps_to_cover: OnceLock::new(),
        }
    }

    pub fn place(&self, node: NodeId) -> Option<usize> {
        self.nodes.binary_search(&node).ok()
    }

    /// Whether `fit` has nothing slow left to work out.
    pub fn is_prepared(&self, explore: Explore) -> bool {
        match TOURS.iter().position(|&(name, _)| name == explore) {
            Some(kind) => self.routes[kind].get().is_some(),
            None => !matches!(explore, Explore::Uxs(_)) || self.steps_to_cover.get().is_some(),
        }
    }

    /// The exploration for this component. If `roams`, agents may leave their tour, and get a map.
    pub fn fit(&self, graph: &Graph, explore: Explore, roams: bool) -> Result<Fitted, PlanError> {
        let (exploration, explore) = match explore {
            Explore::UnmarkedMap => (Exploration::unmarked_map(self.map(graph)), explore),
            Explore::Doubling => (Exploration::doubling(), explore),
            Explore::Uxs(size) => {
                let size = size.unwrap_or(self.nodes.len() as u64);
                self.check_sequence(graph, size)?;
                (Exploration::uxs(size), Explore::Uxs(Some(size)))
            }
            _ => return self.fit_tour(graph, explore, roams),
        };
        Ok(Fitted {
            exploration,
            explore,
            route: None,
        })
    }

    fn fit_tour(&self, graph: &Graph, explore: Explore, roams: bool) -> Result<Fitted, PlanError> {
        let kind = TOURS.iter().position(|&(name, _)| name == explore);
        let kind = kind.expect("the other explorations are no tours");
        let route = self.routes[kind].get_or_init(|| self.route(graph, TOURS[kind].1));
        let route = (route.clone()).map_err(|cause| PlanError::Tour(explore, cause))?;
        let exploration = if route.is_ring {
            Exploration::ring(self.nodes.len() as u32)
        } else {
            let ports = route.tour.ports.iter().copied().map(Port).collect();
            let map = roams.then(|| (self.map(graph), self.inner_place(route.tour.start)));
            Exploration::tour(ports, map).expect("a tour is a closed walk through its component")
        };
        let explore = match explore {
            Explore::Auto if route.is_ring => Explore::Ring,
            Explore::Auto if route.tour.ports.len() == self.nodes.len() => Explore::Hamiltonian,
            _ => explore,
        };
        Ok(Fitted {
            exploration,
            explore,
            route: Some(route),
        })
    }

    fn route(&self, graph: &Graph, kind: TourKind) -> Result<Arc<Route>, TourError> {
        let tour = tour(graph, &self.nodes, kind)?;
        let is_ring = tour.ports.len() == self.nodes.len() && tour.ports.iter().all(|&p| p == 0);
        let is_ring = is_ring && graph.is_oriented_ring(&self.nodes);
        let mut cursors = vec![u32::MAX; self.nodes.len()];
        let mut node = tour.start;
        for (&port, cursor) in tour.ports.iter().zip(0..) {
            let first = &mut cursors[self.inner_place(node) as usize];
            *first = cursor.min(*first);
            node = graph.follow(node, port).to;
        }
        Ok(Arc::new(Route {
            tour,
            cursors,
            is_ring,
        }))
    }

    fn check_sequence(&self, graph: &Graph, size: u64) -> Result<(), PlanError> {
        let nodes = self.nodes.len() as u64;
        if size < nodes {
            return Err(PlanError::SizeTooSmall(size, nodes));
        }
        let steps = (self.steps_to_cover).get_or_init(|| steps_to_cover(graph, &self.nodes));
        let steps = steps.ok_or(PlanError::TooLargeToCover)?;
        match (size..=u64::MAX).find(|&size| uxs::length(size) >= steps) {
            Some(enough) if enough > size => Err(PlanError::NotCovered(size, enough)),
            _ => Ok(()),
        }
    }

    fn map(&self, graph: &Graph) -> Map {
        let degrees: Vec<u32> = self.nodes.iter().map(|&node| graph.degree(node)).collect();
        let ends = self.nodes.iter().flat_map(|&node| graph.ports(node));
        let ends = ends.map(|end| (self.inner_place(end.to), Port(end.entry)));
        Map::new(&degrees, ends.collect()).expect("a component is connected")
    }

    fn inner_place(&self, node: NodeId) -> u32 {
        self.place(node).expect("no link leaves a component") as u32
    }
}

impl Route {
    /// The cursor that an agent carries. It is 0 on an oriented ring, where all nodes look alike.
    pub fn carried_cursor(&self, place: usize) -> u64 {
        if self.is_ring {
            0
        } else {
            self.cursors[place].into()
        }
    }
}
