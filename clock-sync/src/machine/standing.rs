//! A party between windows.

use rdv_agent_runtime::{Label, Round};
use rdv_proto::{
    cluster::Party,
    store::{Entrant, Launch, PlacedParty},
};
use rdv_topology::NodeId;

#[derive(Clone)]
pub struct Standing {
    pub node: NodeId,
    /// Sorted.
    pub members: Vec<u64>,
    pub party: Party,
    /// What its daemon said that it will do next. Not stored: a placement brings it again.
    pub forecast: Vec<u8>,
}

impl Standing {
    pub fn new(node: NodeId, members: Vec<u64>, party: Party) -> Self {
        Self {
            node,
            members,
            party,
            forecast: Vec::new(),
        }
    }

    /// An agent before it wakes: dormant on its node, or absent until the end of round `delay`.
    pub fn before_waking(launch: &Launch, entrant: &Entrant) -> Self {
        let absent = launch.parachute && entrant.delay > 0;
        let party = Party {
            label: entrant.label,
            members: 1,
            state: entrant.state.clone(),
            program: launch.program.clone(),
            payloads: entrant
                .payload
                .iter()
                .map(|payload| payload.hash.clone())
                .collect(),
            due: entrant.delay.saturating_add(u64::from(!absent)),
            absent,
            ..Default::default()
        };
        Self::new(NodeId(entrant.node), vec![entrant.label], party)
    }

    pub fn label(&self) -> Label {
        Label(self.party.label)
    }

    pub fn due(&self) -> Round {
        Round(self.party.due)
    }

    /// The round in which its program is next asked: an absent party first has to appear.
    pub fn first_action(&self) -> Round {
        Round(self.party.due.saturating_add(u64::from(self.party.absent)))
    }

    /// Takes in a party that it has met, and goes on with its own program.
    pub fn absorb(&mut self, other: Standing) {
        self.members.extend(other.members);
        self.members.sort_unstable();
        self.party.members += other.party.members;
        self.party.payloads.extend(other.party.payloads);
        self.party.since = self.party.since.max(other.party.since);
    }
}

impl From<PlacedParty> for Standing {
    fn from(placed: PlacedParty) -> Self {
        Self::new(
            NodeId(placed.node),
            placed.members,
            placed.party.unwrap_or_default(),
        )
    }
}

impl From<&Standing> for PlacedParty {
    fn from(standing: &Standing) -> Self {
        Self {
            node: standing.node.0,
            members: standing.members.clone(),
            party: Some(standing.party.clone()),
        }
    }
}
