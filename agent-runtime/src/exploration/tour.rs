//! Exploration with a marked map: a closed tour and a cursor.

use super::{ExploreProgress, Map};
use crate::{DecodeError, Port, View};

/// A closed walk of K moves has K stops, so any K−1 consecutive moves of it visit every node.
#[derive(Debug)]
pub(crate) struct Tour {
    pub ports: Vec<Port>,
    pub rounds: u64,
    pub chart: Option<Chart>,
}

/// The tour drawn on a map, by which an agent that has stepped off it finds it again.
#[derive(Debug)]
pub(crate) struct Chart {
    pub map: Map,
    /// The place at each cursor.
    pub places: Vec<u32>,
    /// The first cursor at each place.
    cursors: Vec<u64>,
}

impl Tour {
    pub fn ring(nodes: u32) -> Tour {
        Tour {
            ports: vec![Port(0)],
            rounds: u64::from(nodes.max(2) - 1),
            chart: None,
        }
    }

    pub fn new(
        ports: Vec<Port>,
        rounds: u64,
        map: Option<(Map, u32)>,
    ) -> Result<Tour, DecodeError> {
        if ports.is_empty() || rounds == 0 {
            return Err(DecodeError::Inconsistent("the tour is empty"));
        }
        let off_map = DecodeError::Inconsistent("the tour is no closed walk through the whole map");
        let chart = map.map(|(map, origin)| Chart::new(map, origin, &ports).ok_or(off_map));
        Ok(Tour {
            chart: chart.transpose()?,
            ports,
            rounds,
        })
    }

    #[inline]
    pub fn advance(&self, walk: &mut ExploreProgress) -> Port {
        let port = self.ports[walk.cursor as usize];
        walk.cursor += 1;
        if walk.cursor == self.ports.len() as u64 {
            walk.cursor = 0;
        }
        port
    }

    /// On an oriented ring there is no chart and no need for one: every node is alike.
    pub fn step_off(&self, walk: &mut ExploreProgress, port: Port) {
        if let Some(chart) = &self.chart
            && let Some((to, _)) = chart.map.follow(chart.places[walk.cursor as usize], port)
        {
            walk.cursor = chart.cursors[to as usize];
        }
    }

    /// The degree of the node at `cursor`, if the agent can know it.
    pub fn degree_at(&self, cursor: u64) -> Option<u32> {
        match &self.chart {
            Some(chart) => Some(chart.map.degree(chart.places[cursor as usize])),
            None => self.is_ring().then_some(2),
        }
    }

    /// What an agent at `cursor` will see once it has left by `port`, if it can know that.
    pub fn view_beyond(&self, cursor: u64, port: Port) -> Option<View> {
        let (degree, entry) = match &self.chart {
            Some(Chart { map, places, .. }) => {
                let (to, entry) = map.follow(places[cursor as usize], port)?;
                (map.degree(to), entry)
            }
            None if self.is_ring() => (2, Port(1u32.checked_sub(port.0)?)),
            None => return None,
        };
        let entry = Some(entry);
        Some(View { degree, entry })
    }

    fn is_ring(&self) -> bool {
        self.ports == [Port(0)]
    }
}

impl Chart {
    fn new(map: Map, origin: u32, ports: &[Port]) -> Option<Chart> {
        let mut places = Vec::with_capacity(ports.len());
        let mut cursors = vec![None; map.places() as usize];
        let mut place = origin;
        for (&port, cursor) in ports.iter().zip(0..) {
            places.push(place);
            cursors.get_mut(place as usize)?.get_or_insert(cursor);
            (place, _) = map.follow(place, port)?;
        }
        let cursors = cursors.into_iter().collect::<Option<_>>()?;
        (place == origin).then_some(Chart {
            map,
            places,
            cursors,
        })
    }
}
