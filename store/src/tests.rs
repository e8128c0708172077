//! What both databases must do, and then what only a shared one must.

#[path = "../../tests/harness/postgres.rs"]
mod server;

use std::{
    fs,
    net::{Ipv4Addr, SocketAddr},
    path::Path,
    sync::Arc,
};

use bytes::Bytes;
use rdv_agent_runtime::Label;
use rdv_proto::{
    RunId,
    luggage::LuggageId,
    operator::{ListRunsRequest, Outcome, PruneRequest},
    store::{Checkpoint, Launch, LaunchedAgent, Leg, Payload, Stretch, Tally, WindowTrace},
};
use rdv_topology::{Graph, LoadOptions, load};
use rdv_transport::ServerConfig;
use tempfile::TempDir;

use crate::{
    ClockConfig, DatabaseConfig, StoreError,
    database::NewRun,
    limits::CHUNK_MOVES,
    postgres::{self, Lease},
    records::{RunRecord, Save},
    store::*,
};

pub fn graph(topology: &str) -> Arc<Graph> {
    Arc::new(load(topology, &LoadOptions::default()).unwrap().graph)
}

pub fn new_run(payload_bytes: usize) -> NewRun {
    let (program, payload) = (
        Bytes::from("a program"),
        Bytes::from(vec![7; payload_bytes]),
    );
    let agent = |label: u64| LaunchedAgent {
        label,
        node: label as u32,
        payload: Some(Payload {
            size: payload_bytes as u64,
            ..Default::default()
        }),
        ..Default::default()
    };
    let launch = Launch {
        agents: vec![agent(1), agent(2)],
        program: LuggageId::of(&program).to_vec(),
        ..Default::default()
    };
    let record = RunRecord {
        planned_rules: None,
        launch,
        checkpoint: Checkpoint::default(),
        program,
        payloads: vec![(Label(1), payload.clone()), (Label(2), payload)],
    };
    NewRun {
        request_id: String::new(),
        request_hash: Vec::new(),
        record,
    }
}

/// A save with these windows, in each of which 200 agents move 40 times.
pub fn save(run: u64, outcome: Outcome, windows: std::ops::Range<u64>) -> Save {
    let window = |index: u64| WindowTrace {
        legs: vec![Leg {
            members: (1..=200).collect(),
            node: 0,
            round: 40 * index + 1,
            itinerary: vec![1; 40],
            ..Default::default()
        }],
        last_round: 40 * index + 40,
        readings: Vec::new(),
    };
    let tally = Tally {
        outcome: outcome.into(),
        round: 40 * windows.end,
        ..Default::default()
    };
    Save {
        run: RunId(run),
        checkpoint: Checkpoint {
            tally: Some(tally),
            ..Default::default()
        },
        trace: Stretch {
            windows: windows.map(window).collect(),
        },
        launch: None,
        payloads: Vec::new(),
    }
}

fn numbers(store: &Store, before: u64, page_size: u32) -> Vec<u64> {
    let page = store.runs(&ListRunsRequest { before, page_size });
    page.unwrap().runs.iter().map(|run| run.id).collect()
}

/// Where one cluster keeps its history.
struct Place {
    config: ClockConfig,
    server: Option<server::Postgres>,
    _folder: TempDir,
}

/// A clock's hold on its store.
struct Writer {
    store: Store,
    incarnation: u64,
    lease: Option<Box<Lease>>,
}

fn block_on<T>(work: impl Future<Output = T>) -> T {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_all().build().unwrap().block_on(work)
}

impl Place {
    fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        let server = ServerConfig::new(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)));
        let store = folder.path().join("runs.db");
        Self {
            config: ClockConfig::new("ring:4".into(), store, server, Vec::new()),
            server: None,
            _folder: folder,
        }
    }

    fn postgres() -> Self {
        let (mut place, server) = (Self::sqlite(), server::Postgres::start());
        let mut database = DatabaseConfig::new("rdv_one".into());
        let file = place.config.store.with_file_name("password");
        fs::write(&file, server::PASSWORD).unwrap();
        database.password_file = Some(file);
        (place.config.store, place.config.database) = (server.url().into(), Some(database));
        place.server = Some(server);
        place
    }

    /// `None` while another holds the lease.
    fn try_claim(&self, topology: &str) -> Result<Option<Writer>, StoreError> {
        let (store, incarnation, lease) = match Claim::new(&self.config, graph(topology))? {
            Claim::Own(store, incarnation) => (store, incarnation, None),
            Claim::Shared(mut lease) => match block_on(lease.take(0))? {
                Some(incarnation) => (lease.opener(incarnation)()?, incarnation, Some(lease)),
                None => return Ok(None),
            },
        };
        Ok(Some(Writer {
            store,
            incarnation,
            lease,
        }))
    }

    fn claim(&self) -> Writer {
        self.try_claim("ring:4").unwrap().unwrap()
    }

    fn sql(&self, statement: &str) -> String {
        self.server.as_ref().unwrap().sql(statement)
    }
}

impl Writer {
    fn stop(mut self) {
        if let Some(lease) = &mut self.lease {
            block_on(lease.release()).unwrap();
        }
    }

    fn insert(&mut self, runs: &[NewRun]) -> String {
        format!("{:?}", self.store.database.insert(runs).unwrap())
    }

    fn save(&mut self, saves: &[Save]) {
        self.store.database.save(&Vec::from_iter(saves)).unwrap();
    }
}

macro_rules! on_both {
    ($($test:ident),* $(,)?) => {
        mod in_sqlite {
            $(#[test]
            fn $test() {
                super::$test(&super::Place::sqlite());
            })*
        }
        mod in_postgres {
            $(#[test]
            #[ignore = "needs PostgreSQL"]
            fn $test() {
                super::$test(&super::Place::postgres());
            })*
        }
    };
}

on_both! {
    the_next_clock_has_a_later_incarnation_and_the_runs_in_flight,
    a_request_id_makes_one_run,
    a_long_trace_is_read_in_order_and_in_small_parts,
    an_ending_replaces_the_payloads,
    a_prune_spares_what_it_should_and_no_number_returns,
    a_history_goes_through_a_file_and_back,
}

fn the_next_clock_has_a_later_incarnation_and_the_runs_in_flight(place: &Place) {
    let mut first = place.claim();
    first.insert(&[new_run(1), new_run(2), new_run(3)]);
    let mut join = save(2, Outcome::Running, 0..1);
    join.launch = Some(new_run(9).record.launch);
    join.payloads = vec![(Label(3), "joiner".into())];
    let later = save(2, Outcome::Running, 1..2);
    first.save(&[join, save(1, Outcome::NotMet, 0..1), later.clone()]);
    let incarnation = first.incarnation;
    first.stop();

    let other = place.try_claim("ring:5");
    assert!(matches!(other, Err(StoreError::OtherTopology { .. })));
    let second = place.claim();
    assert_eq!(second.incarnation, incarnation + 1);
    let unfinished = second.store.database.unfinished().unwrap();
    let [(RunId(2), record), (RunId(3), _)] = &unfinished[..] else {
        panic!("{} runs are in flight", unfinished.len());
    };
    assert_eq!(record.checkpoint, later.checkpoint);
    assert_eq!(record.launch, new_run(9).record.launch);
    assert_eq!(record.program, new_run(9).record.program);
    assert_eq!(record.payloads.len(), 3);
    let reader = Store::open_config(&place.config).unwrap();
    assert_eq!(numbers(&reader, 0, 2), [3, 2]);
    assert_eq!(numbers(&reader, 2, 2), [1]);
    assert!(reader.run(RunId(u64::MAX)).unwrap().is_none());
}

fn a_request_id_makes_one_run(place: &Place) {
    let mut clock = place.claim();
    // Longer than a key of a B-tree, and with a byte that no SQL text can hold.
    let long: String = (0..9000).map(|it| format!("\0{it}")).collect();
    let request = |id: &str, hash| NewRun {
        request_id: id.into(),
        request_hash: vec![hash],
        ..new_run(1)
    };
    assert_eq!(
        clock.insert(&[request("a", 1), request("a", 1), request("a", 2)]),
        r#"[New(RunId(1)), Retry(RunId(1)), Refused(RequestIdReused("a"))]"#
    );
    assert_eq!(
        clock.insert(&[request("", 1), request("", 1), request(&long, 1)]),
        "[New(RunId(2)), New(RunId(3)), New(RunId(4))]"
    );
    assert_eq!(clock.insert(&[request(&long, 1)]), "[Retry(RunId(4))]");
    let earlier = |id| clock.store.database.run_of_request(id, &[1]).unwrap();
    assert_eq!(["a", "b", ""].map(earlier), [Some(RunId(1)), None, None]);
}

fn assert_trace(store: &Store, run: u64, rounds: u64) {
    let mut expected = (1..=rounds).flat_map(|round| (1..=200).map(move |label| (round, label)));
    let mut cursor = 0;
    while let Some(moves) = store.next_moves(RunId(run), &mut cursor).unwrap() {
        assert!(moves.len() <= CHUNK_MOVES);
        assert!((moves.iter()).all(|step| expected.next() == Some((step.round, step.label))));
    }
    assert_eq!(expected.next(), None);
}

fn a_long_trace_is_read_in_order_and_in_small_parts(place: &Place) {
    let mut clock = place.claim();
    clock.insert(&[new_run(1)]);
    clock.save(&[0..20, 20..40].map(|windows| save(1, Outcome::Running, windows)));
    clock.save(&[save(1, Outcome::Running, 40..50)]);
    assert_trace(&clock.store, 1, 2000);
}

fn an_ending_replaces_the_payloads(place: &Place) {
    let mut clock = place.claim();
    clock.insert(&[new_run(5 << 20)]);
    assert_eq!(clock.store.payload(RunId(1), Label(1)).unwrap(), None);
    let (mut join, mut ending) = (save(1, Outcome::Running, 0..0), save(1, Outcome::Met, 0..0));
    join.payloads = vec![(Label(3), "joined".into())];
    ending.payloads = vec![(Label(1), "arrived".into()), (Label(3), "too".into())];
    clock.save(&[join, ending]);
    let payload = |label| clock.store.payload(RunId(1), Label(label)).unwrap();
    let expected = [Some("arrived".into()), None, Some("too".into())];
    assert_eq!([1, 2, 3].map(payload), expected);
    let part = (clock.store.database).delivered(RunId(1), Label(1), Some(2..5));
    assert_eq!(part.unwrap().unwrap(), b"riv");
}

fn a_prune_spares_what_it_should_and_no_number_returns(place: &Place) {
    let mut clock = place.claim();
    clock.insert(&vec![new_run(1); 5]);
    let mut saves = [1, 3, 4, 5].map(|run| save(run, Outcome::NotMet, 0..1));
    let tally = saves[1].checkpoint.tally.as_mut().unwrap();
    tally.ended_unix_micros = crate::wall_clock::unix_micros();
    clock.save(&saves);
    clock.stop();
    let request = PruneRequest {
        keep: 1,
        older_than_micros: 3_600_000_000,
    };
    let pruned = prune(&place.config, request).unwrap();
    assert_eq!((pruned.deleted_runs, pruned.kept_runs), (2, 3));
    prune(&place.config, PruneRequest::default()).unwrap();

    let mut clock = place.claim();
    assert_eq!(clock.store.database.unfinished().unwrap().len(), 1);
    assert_eq!(numbers(&clock.store, 0, 0), [2]);
    let trace = clock.store.next_moves(RunId(1), &mut 0);
    assert!(matches!(trace, Err(StoreError::NoSuchRun(_))));
    assert_eq!(clock.insert(&[new_run(1)]), "[New(RunId(6))]");
}

fn a_history_goes_through_a_file_and_back(place: &Place) {
    let copy = |from: &Place, to: &Place| {
        let (mut backup, name) = (Vec::new(), Path::new("backup"));
        back_up(&from.config, &mut backup, name).unwrap();
        restore(&to.config, &graph("ring:4"), &mut &backup[..], name).unwrap()
    };
    let named = NewRun {
        request_id: "é".into(),
        ..new_run(3)
    };
    let mut clock = place.claim();
    clock.insert(&[named.clone(), new_run(4)]);
    let mut ending = save(1, Outcome::Met, 3..5);
    ending.payloads = vec![(Label(1), "arrived".into())];
    clock.save(&[save(1, Outcome::Running, 0..3), ending]);
    let first = clock.store.run(RunId(1)).unwrap();
    clock.stop();

    let file = Place::sqlite();
    assert_eq!(copy(place, &file).replaced, None);
    let mut clock = place.claim();
    clock.insert(&[new_run(1)]);
    let incarnation = clock.incarnation;
    clock.stop();
    let restored = copy(&file, place);
    assert_eq!((restored.runs, restored.next_run), (2, 4));
    assert!(restored.replaced.is_some());

    let mut clock = place.claim();
    assert!(clock.incarnation > incarnation);
    assert_eq!(clock.store.run(RunId(1)).unwrap(), first);
    assert_trace(&clock.store, 1, 200);
    let payload = clock.store.payload(RunId(1), Label(1)).unwrap();
    assert_eq!(payload, Some("arrived".into()));
    let (_, in_flight) = &clock.store.database.unfinished().unwrap()[0];
    assert_eq!(in_flight.payloads.len(), 2);
    assert_eq!(
        clock.insert(&[named, new_run(1)]),
        "[Retry(RunId(1)), New(RunId(4))]"
    );
}

const EXPIRE: &str = "UPDATE rdv_one.lease SET expires = '-infinity'";

#[test]
#[ignore = "needs PostgreSQL"]
fn in_postgres_a_clock_that_has_been_replaced_writes_nothing() {
    let place = Place::postgres();
    type Write = fn(&mut Store) -> Result<(), StoreError>;
    let writes: [Write; 4] = [
        |store| store.database.insert(&[new_run(1)]).map(drop),
        |store| store.database.save(&[&save(1, Outcome::Cancelled, 0..1)]),
        |store| {
            (store.database)
                .prune_a_step(&mut store.database.start_pruning(PruneRequest::default())?)
        },
        |store| store.database.check_incarnation(),
    ];
    let mut old = place.claim();
    old.insert(&[new_run(1), new_run(1)]);
    old.save(&[save(2, Outcome::NotMet, 0..1)]);
    for write in writes {
        place.sql("UPDATE rdv_one.lease SET expires = 'infinity'");
        assert!(place.try_claim("ring:4").unwrap().is_none());
        place.sql(EXPIRE);
        let new = place.claim();
        assert!(matches!(write(&mut old.store), Err(StoreError::Superseded)));
        assert!(!block_on(old.lease.unwrap().renew()).unwrap());
        old = new;
    }
    assert_eq!(numbers(&old.store, 0, 0), [2, 1]);
    assert_eq!(old.store.database.unfinished().unwrap().len(), 1);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn in_postgres_a_clock_that_stalls_in_a_write_holds_up_no_takeover() {
    let place = Place::postgres();
    let mut old = place.claim();
    old.insert(&[new_run(1)]);
    let address = address_of(&place.config).unwrap().unwrap();
    let mut new = None;
    let stalled = postgres::write_with_a_pause(&address, old.incarnation, || {
        // A renewal gets past an open write.
        assert!(block_on(old.lease.as_mut().unwrap().renew()).unwrap());
        place.sql(EXPIRE);
        new = Some(place.claim());
    });
    assert!(matches!(stalled, Err(StoreError::Database { .. })));
    assert_eq!(new.unwrap().store.database.unfinished().unwrap().len(), 1);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn in_postgres_clusters_do_not_see_each_other_and_a_newer_schema_is_refused() {
    let mut place = Place::postgres();
    let mut one = place.claim();
    one.insert(&[new_run(1)]);
    place.config.database.as_mut().unwrap().schema = "rdv_two".into();
    let two = place.try_claim("ring:5").unwrap().unwrap();
    assert_eq!(numbers(&two.store, 0, 0), [0; 0]);
    assert_eq!(one.insert(&[new_run(1)]), "[New(RunId(2))]");

    place.sql("UPDATE rdv_two.cluster SET version = 99");
    let newer = place.try_claim("ring:5");
    assert!(matches!(newer, Err(StoreError::Newer { found: 99, .. })));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn in_postgres_a_write_outlasts_the_servers_limit_on_idle_transactions() {
    let place = Place::postgres();
    place.sql("ALTER USER rdv SET idle_in_transaction_session_timeout = '100ms'");
    let (clock, address) = (place.claim(), address_of(&place.config).unwrap().unwrap());
    let is_young = "SELECT count(*) FROM pg_stat_activity WHERE state = 'idle in transaction'
                    AND state_change > now() - interval '500ms'";
    let pause = || while place.sql(is_young) != "0" {};
    postgres::write_with_a_pause(&address, clock.incarnation, pause).unwrap();
}
