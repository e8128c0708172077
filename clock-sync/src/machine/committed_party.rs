//! A party between windows.

use rdv_agent_runtime::{Label, Round};
use rdv_plan::rules;
use rdv_proto::{
    cluster::Party,
    store::{Launch, LaunchedAgent, PlacedParty},
};
use rdv_topology::NodeId;

#[derive(Clone)]
pub struct CommittedParty {
    pub node: NodeId,
    /// Sorted.
    pub members: Vec<u64>,
    pub party: Party,
    /// What its daemon said that it will do next. Not stored: a placement brings it again.
    pub forecast: Vec<u8>,
}

impl CommittedParty {
    pub fn new(node: NodeId, members: Vec<u64>, party: Party) -> Self {
        Self {
            node,
            members,
            party,
            forecast: Vec::new(),
        }
    }

    /// An agent before it wakes: dormant on its node, or absent until the end of round `delay`.
    pub fn before_waking(launch: &Launch, agent: &LaunchedAgent) -> Self {
        let (absent, due) = rules::first_due(launch.parachute, agent.delay);
        let party = Party {
            label: agent.label,
            members: 1,
            state: agent.state.clone(),
            program: launch.program.clone(),
            payloads: agent
                .payload
                .iter()
                .map(|payload| payload.hash.clone())
                .collect(),
            due: due.0,
            absent,
            ..Default::default()
        };
        Self::new(NodeId(agent.node), vec![agent.label], party)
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
    pub fn absorb(&mut self, other: CommittedParty) {
        self.members.extend(other.members);
        self.members.sort_unstable();
        self.party.members += other.party.members;
        self.party.payloads.extend(other.party.payloads);
        self.party.since = self.party.since.max(other.party.since);
    }
}

impl From<PlacedParty> for CommittedParty {
    fn from(placed: PlacedParty) -> Self {
        Self::new(
            NodeId(placed.node),
            placed.members,
            placed.party.unwrap_or_default(),
        )
    }
}

impl From<&CommittedParty> for PlacedParty {
    fn from(committed: &CommittedParty) -> Self {
        Self {
            node: committed.node.0,
            members: committed.members.clone(),
            party: Some(committed.party.clone()),
        }
    }
}
