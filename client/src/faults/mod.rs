//! Breaking a cluster on purpose, and healing it. Links are broken through the clock, and
//! processes by whatever runs them.

mod chaos;
mod settle;
pub mod verdict;

use std::{cell::RefCell, hash::BuildHasher, hash::RandomState, sync::Arc, time::Duration};

use rdv_deploy::{
    ClusterDirectory, Launcher, Member, ScratchCluster,
    internal::{Breakable, KillOrPause, Part, PidFile, ProcessFault, StandingProcesses},
};
use rdv_proto::operator::{
    ClusterStatus, Fault, FaultKind, FaultList, HealRequest, InjectRequest,
    faults_client::FaultsClient,
};
use rdv_store::internal::{CheckedFault, unix_micros};
use rdv_topology::Graph;
use tonic::{Response, Status, transport::Channel};

use crate::{
    Client, ClientError, History, connection::Retry, error::Result, limits::HEALER_LOOK_EVERY,
};

type Faults = FaultsClient<Channel>;

/// Injects faults into one cluster, and heals them.
pub struct Breaker<'a> {
    client: Client,
    /// The cluster's topology.
    pub graph: Arc<Graph>,
    /// `None` if the clock is known only by its address.
    processes: Option<Box<dyn Breakable + 'a>>,
}

/// A fault with an id of its own. No node means the clock.
pub fn new_fault(kind: FaultKind, nodes: Vec<String>) -> Fault {
    Fault {
        id: format!("{:08x}", RandomState::new().hash_one(unix_micros()) as u32),
        kind: kind.into(),
        nodes,
        ..Default::default()
    }
}

/// For the process that heals a fault when its time is over, and holds the file meanwhile.
/// `None` if the fault is gone before that.
pub async fn wait_until_due(directory: &ClusterDirectory, id: &str) -> Result<Option<PidFile>> {
    let Some((fault, claim)) = ProcessFault::claim_healing(directory, id)? else {
        return Ok(None);
    };
    while !claim.is_deleted() {
        match fault.until_unix_micros.saturating_sub(unix_micros()) {
            0 => return Ok(Some(claim)),
            left => tokio::time::sleep(Duration::from_micros(left).min(HEALER_LOOK_EVERY)).await,
        }
    }
    Ok(None)
}

impl<'a> Breaker<'a> {
    /// For a standing cluster. `launcher` starts its local processes again.
    pub async fn new(client: Client, launcher: Launcher) -> Result<Self> {
        let graph = match &client.directory {
            Some(directory) => directory.graph()?.into(),
            None => History::Clock(client.clone()).graph().await?,
        };
        let directory = client.directory.clone();
        let processes = directory.map(|it| Box::new(StandingProcesses(it, launcher)) as _);
        Ok(Self {
            client,
            graph,
            processes,
        })
    }

    /// For the cluster of one run.
    pub fn of_scratch(
        client: Client,
        graph: Arc<Graph>,
        cluster: &'a RefCell<ScratchCluster>,
    ) -> Self {
        Self {
            client,
            graph,
            processes: Some(Box::new(cluster)),
        }
    }

    /// Returns once the fault is in effect. If it `lasts`, it heals by itself after that.
    pub async fn inject(&mut self, fault: Fault, lasts: Option<Duration>) -> Result<Fault> {
        let service = self.service_of(&fault)?;
        let CheckedFault { fault, nodes } = match service {
            Some(_) => CheckedFault {
                fault,
                nodes: Default::default(),
            },
            None => CheckedFault::new(&self.graph, fault).map_err(ClientError::Refused)?,
        };
        let for_micros = lasts.map_or(0, |time| time.as_micros() as u64);
        let Some(how) = kill_or_pause(fault.kind()) else {
            let request = InjectRequest {
                fault: Some(fault),
                for_micros,
            };
            let inject = async |mut clock: Faults| clock.inject(request.clone()).await;
            return self.client.ask_faults(inject).await;
        };
        let part = match (service, nodes.first()) {
            (Some(service), _) => service,
            (None, Some(node)) => Member::Node(*node).into(),
            (None, None) => self.active_clock().await?.into(),
        };
        let mut new = ProcessFault::new(fault.id, how, part);
        new.until_unix_micros = lasts.map_or(0, |_| unix_micros() + for_micros);
        let processes = (self.processes.as_ref()).ok_or(ClientError::ProcessOutOfReach)?;
        if let Some(directory) = &self.client.directory
            && directory.is_down()
        {
            return Err(ClientError::Down(directory.clone()));
        }
        processes.inject(&new)?;
        if is_of_clock(&new) {
            // A call to one that is paused would hang until a ping fails.
            self.client.connection = None;
        }
        if let Some(process) = part.process()
            && self.note_processes().await?
            && how == KillOrPause::Kill
        {
            self.wait_until_missed(process).await;
        }
        Ok(self.client.describe(&self.graph, &new))
    }

    /// The service of the user's that a fault names, if it names one.
    fn service_of(&self, fault: &Fault) -> Result<Option<Part>> {
        let (Some(directory), [name], Some(_)) = (
            &self.client.directory,
            &fault.nodes[..],
            kill_or_pause(fault.kind()),
        ) else {
            return Ok(None);
        };
        let manifest = directory.manifest()?;
        match manifest.find_services(name, &self.graph)?[..] {
            [] => Ok(None),
            [index] => Ok(Some(Part::Service(index))),
            [first, ..] => Err(ClientError::Refused(format!(
                "{name} stands beside several nodes; name one, as in {}",
                manifest.services()[first].address()
            ))),
        }
    }

    /// Undoes these faults or, with no ids, all. Returns those that there were, once their processes
    /// and links are back.
    pub async fn heal(&mut self, ids: &[String]) -> Result<Vec<Fault>> {
        let is_meant = |id: &str| ids.is_empty() || ids.iter().any(|it| it == id);
        let mended = (self.processes.as_ref()).map_or(Ok(Vec::new()), |it| it.mend(&is_meant))?;
        let mut healed = Vec::from_iter(
            mended
                .iter()
                .map(|it| self.client.describe(&self.graph, it)),
        );
        let are_all_found = !ids.is_empty() && healed.len() == ids.len();
        let needs_no_clock = mended.iter().all(|it| it.process().is_none());
        if are_all_found && (needs_no_clock || !self.has_clock()?) {
            return Ok(healed);
        }
        if !mended.is_empty() {
            self.wait_until_back(&mended).await?;
            self.note_processes().await?;
        }
        if !are_all_found {
            healed.extend(self.client.heal_links(ids).await?);
        }
        self.wait_for_links(&healed, !mended.is_empty()).await;
        Ok(healed)
    }

    /// The kills and pauses that only the cluster's directory can undo, if this has none.
    pub async fn out_of_reach(&mut self) -> Result<Vec<Fault>> {
        if self.processes.is_some() {
            return Ok(Vec::new());
        }
        let mut faults = self.client.status().await?.faults;
        faults.retain(|it| kill_or_pause(it.kind()).is_some());
        Ok(faults)
    }

    fn allows(&self, kind: FaultKind) -> bool {
        kill_or_pause(kind)
            .is_none_or(|how| self.processes.as_ref().is_some_and(|it| it.allows(how)))
    }

    fn process_faults(&self) -> Result<Vec<ProcessFault>> {
        Ok((self.processes.as_ref()).map_or(Ok(Vec::new()), |it| it.faults())?)
    }

    /// Whether any clock is left that has not been broken on purpose.
    fn has_clock(&self) -> Result<bool> {
        let broken = self.process_faults()?.into_iter().filter(is_of_clock);
        Ok(broken.count() < self.client.addresses.len())
    }

    async fn active_clock(&mut self) -> Result<Member> {
        if self.client.addresses.len() > 1 && self.has_clock()? {
            self.client.ask_status(Retry::Briefly).await?;
        }
        Ok(Member::Clock(self.client.current))
    }

    /// Returns whether a clock has heard. Only the dashboard and remote operators need that.
    async fn note_processes(&mut self) -> Result<bool> {
        let faults = self.process_faults()?;
        // The clock knows nothing of services.
        let faults = faults.iter().filter(|it| it.process().is_some());
        let faults = faults
            .map(|it| self.client.describe(&self.graph, it))
            .collect();
        let list = FaultList { faults };
        let note = async |mut clock: Faults| clock.note_processes(list.clone()).await;
        Ok(self.has_clock()? && self.client.ask_faults(note).await.is_ok())
    }
}

impl Client {
    /// The injected faults that `status` lists. Of kills and pauses, the directory knows better.
    pub fn faults(&self, status: &ClusterStatus) -> Result<Vec<Fault>> {
        let Some(directory) = &self.directory else {
            return Ok(status.faults.clone());
        };
        let mut faults = Vec::new();
        if let of_processes @ [_, ..] = &ProcessFault::all_in(directory)?[..] {
            let graph = directory.graph()?;
            faults.extend(of_processes.iter().map(|it| self.describe(&graph, it)));
        }
        let is_of_link = |it: &&Fault| kill_or_pause(it.kind()).is_none();
        faults.extend(status.faults.iter().filter(is_of_link).cloned());
        Ok(faults)
    }

    /// Whether one of [`Client::addresses`] is killed or paused on purpose. Only the directory
    /// knows which clock a fault has hit.
    pub fn fault_of_clock(&self, clock: usize) -> Result<Option<FaultKind>> {
        let faults = self.process_faults()?;
        let is_hit = |it: &&ProcessFault| it.process() == Some(Member::Clock(clock));
        Ok(faults.iter().find(is_hit).map(|it| kind_of(it.how)))
    }

    pub(crate) fn process_faults(&self) -> Result<Vec<ProcessFault>> {
        let directory = self.directory.as_ref();
        Ok(directory.map_or(Ok(Vec::new()), ProcessFault::all_in)?)
    }

    fn describe(&self, graph: &Graph, fault: &ProcessFault) -> Fault {
        let address = |service: Part| {
            let manifest = self.directory.as_ref()?.manifest().ok()?;
            Some(service.service(&manifest)?.address())
        };
        Fault {
            id: fault.id.clone(),
            kind: kind_of(fault.how).into(),
            nodes: match fault.part() {
                Part::Process(Member::Node(node)) => vec![graph.name(node).into()],
                Part::Process(Member::Clock(_)) => Vec::new(),
                service => vec![address(service).unwrap_or_default()],
            },
            delay_micros: 0,
            until_unix_micros: fault.until_unix_micros,
        }
    }

    /// Heals every link, and has the clock forget the processes, which have been started anew.
    pub(crate) async fn clear_faults(&mut self) -> Result<()> {
        self.heal_links(&[]).await?;
        let clearing =
            self.ask_faults(async |mut clock| clock.note_processes(FaultList::default()).await);
        clearing.await.map(drop)
    }

    async fn heal_links(&mut self, ids: &[String]) -> Result<Vec<Fault>> {
        let healed =
            self.ask_faults(async |mut clock| clock.heal(HealRequest { ids: ids.into() }).await);
        match healed.await {
            Err(ClientError::OlderClock | ClientError::Down(_)) => Ok(Vec::new()),
            healed => Ok(healed?.faults),
        }
    }

    /// A [`Client::ask`] of the clock's service for faults.
    async fn ask_faults<T>(
        &mut self,
        mut call: impl AsyncFnMut(Faults) -> Result<Response<T>, Status>,
    ) -> Result<T> {
        let on_channel = async |channel| call(FaultsClient::new(channel)).await;
        let asking = self.call_on_channel(Retry::Briefly, on_channel);
        Ok(asking.await?.into_inner())
    }
}

pub(crate) fn is_of_clock(fault: &ProcessFault) -> bool {
    matches!(fault.process(), Some(Member::Clock(_)))
}

fn kill_or_pause(kind: FaultKind) -> Option<KillOrPause> {
    match kind {
        FaultKind::Kill => Some(KillOrPause::Kill),
        FaultKind::Pause => Some(KillOrPause::Pause),
        _ => None,
    }
}

fn kind_of(how: KillOrPause) -> FaultKind {
    match how {
        KillOrPause::Kill => FaultKind::Kill,
        KillOrPause::Pause => FaultKind::Pause,
    }
}
