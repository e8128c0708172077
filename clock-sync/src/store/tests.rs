use std::{fs, path::PathBuf, sync::mpsc, thread};

use rdv_plan::Planner;
use rdv_proto::{
    RunId,
    operator::{Agent, LaunchRequest, ListRunsRequest, Outcome, PruneRequest},
    store::{Checkpoint, Stretch, Tally, WindowTrace},
};
use rdv_topology::{LoadOptions, load};
use tempfile::TempDir;

use super::{schema::MIGRATIONS, *};
use crate::{PreparedRun, limits::PRUNE_STEP_ROWS, machine::Save};

fn graph(topology: &str) -> Arc<Graph> {
    Arc::new(load(topology, &LoadOptions::default()).unwrap().graph)
}

fn new_run(payload_bytes: usize) -> NewRun {
    let agent = |label: u64| Agent {
        label,
        node: label.to_string(),
        delay: 0,
        payload: Some(vec![7; payload_bytes].into()),
    };
    let request = LaunchRequest {
        agents: vec![agent(1), agent(2)],
        ..Default::default()
    };
    let record = PreparedRun::new(&Planner::new(graph("ring:4")), &request)
        .unwrap()
        .into_record();
    NewRun {
        request_id: String::new(),
        request_hash: Vec::new(),
        record,
    }
}

/// A closed store with one run in it.
fn store_with_a_run() -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("runs.db");
    Store::claim(&path, graph("ring:4"))
        .unwrap()
        .0
        .insert(&[new_run(1)])
        .unwrap();
    (folder, path)
}

fn run_count(store: &Store) -> usize {
    store.runs(&ListRunsRequest::default()).unwrap().runs.len()
}

#[test]
fn each_clock_has_a_later_incarnation_and_there_is_one_at_a_time() {
    let (_folder, path) = store_with_a_run();
    let (first, incarnation) = Store::claim(&path, graph("ring:4")).unwrap();
    assert!(matches!(
        Store::claim(&path, graph("ring:4")),
        Err(StoreError::InUse { .. })
    ));
    assert_eq!(run_count(&Store::open(&path).unwrap()), 1);
    drop(first);
    assert_eq!(
        Store::claim(&path, graph("ring:4")).unwrap().1,
        incarnation + 1
    );
}

#[test]
fn a_store_that_is_newer_foreign_or_of_another_graph_is_refused_and_left_as_it_was() {
    let (folder, path) = store_with_a_run();
    let refusal = |path: &Path, topology| {
        let before = fs::read(path).unwrap();
        let error = Store::claim(path, graph(topology)).err().unwrap();
        assert!(fs::read(path).unwrap() == before);
        error
    };
    assert!(matches!(
        refusal(&path, "ring:5"),
        StoreError::OtherTopology { .. }
    ));
    Connection::open(&path)
        .unwrap()
        .pragma_update(None, "user_version", 99)
        .unwrap();
    assert!(matches!(
        refusal(&path, "ring:4"),
        StoreError::Newer { found: 99, .. }
    ));

    let (text, database) = (folder.path().join("text"), folder.path().join("other.db"));
    fs::write(&text, "not a database, but somebody's notes").unwrap();
    Connection::open(&database)
        .unwrap()
        .execute_batch("CREATE TABLE theirs (x)")
        .unwrap();
    assert!(matches!(
        refusal(&text, "ring:4"),
        StoreError::Foreign { .. }
    ));
    assert!(matches!(
        refusal(&database, "ring:4"),
        StoreError::Foreign { .. }
    ));
}

#[test]
fn a_migration_keeps_the_runs_and_one_that_fails_changes_nothing() {
    let (_folder, path) = store_with_a_run();
    let mut connection = Connection::open(&path).unwrap();
    let with = |steps: &[&'static str]| [&MIGRATIONS[..], steps].concat();
    let add_column = "ALTER TABLE runs ADD COLUMN note TEXT DEFAULT 'none'";
    assert!(schema::migrate(&mut connection, &path, &with(&[add_column, "nonsense"])).is_err());
    assert_eq!(run_count(&Store::open(&path).unwrap()), 1);

    schema::migrate(&mut connection, &path, &with(&[add_column])).unwrap();
    let migrated = connection.query_row("SELECT id, note FROM runs", [], |row| {
        <(u64, String)>::try_from(row)
    });
    assert_eq!(migrated.unwrap(), (1, "none".into()));
}

#[test]
fn a_write_that_does_not_fit_fails_whole() {
    let (_folder, path) = store_with_a_run();
    let (mut store, _) = Store::claim(&path, graph("ring:4")).unwrap();
    store
        .connection
        .pragma_update(None, "max_page_count", 50)
        .unwrap();
    assert!(matches!(
        store.insert(&[new_run(1), new_run(1 << 20)]),
        Err(StoreError::Full)
    ));
    assert_eq!(run_count(&store), 1);
    assert!(matches!(
        store.insert(&[new_run(1)]).unwrap()[..],
        [Inserted::New(RunId(2))]
    ));
}

#[test]
fn sqlite_has_the_fix_for_the_wal_reset_bug() {
    assert!(rusqlite::version_number() >= 3_051_003);
}

#[test]
fn a_write_waits_for_another_writer() {
    static WAITING: std::sync::OnceLock<mpsc::Sender<()>> = std::sync::OnceLock::new();
    let (_folder, path) = store_with_a_run();
    let (mut store, _) = Store::claim(&path, graph("ring:4")).unwrap();
    let (waiting, waits) = mpsc::channel();
    WAITING.set(waiting).unwrap();
    let say_so = |_| WAITING.get().unwrap().send(()).is_ok();
    store.connection.busy_handler(Some(say_so)).unwrap();
    let other = Connection::open(&path).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();

    let writer = thread::spawn(move || store.insert(&[new_run(1)]).map(drop));
    while waits.try_recv().is_err() && !writer.is_finished() {
        thread::yield_now();
    }
    other.execute_batch("COMMIT").unwrap();
    writer.join().unwrap().unwrap();
}

#[test]
fn a_write_during_which_the_store_goes_away_is_not_acknowledged_and_is_the_last() {
    let (folder, path) = store_with_a_run();
    let (mut store, _) = Store::claim(&path, graph("ring:4")).unwrap();
    let aside = folder.path().join("aside");
    let written = store.write(|_| Ok(fs::rename(&path, &aside).is_ok()));
    assert!(matches!(written, Err(StoreError::InDoubt(_))));
    fs::rename(&aside, &path).unwrap();
    assert!(matches!(store.probe(), Err(StoreError::Displaced { .. })));
}

#[test]
fn a_prune_that_is_cut_short_leaves_whole_runs_and_the_next_sweeps_up() {
    let (_folder, path) = store_with_a_run();
    let (mut store, _) = Store::claim(&path, graph("ring:4")).unwrap();
    let runs = 2 * u64::from(PRUNE_STEP_ROWS);
    store
        .insert(&vec![new_run(100); runs as usize - 1])
        .unwrap();
    let ended = |run| Save {
        run: RunId(run),
        checkpoint: Checkpoint {
            tally: Some(Tally {
                outcome: Outcome::NotMet.into(),
                ..Default::default()
            }),
            ..Default::default()
        },
        trace: Stretch {
            windows: vec![WindowTrace::default()],
        },
        launch: None,
        payloads: Vec::new(),
    };
    store
        .save(&(1..=runs).map(ended).collect::<Vec<_>>())
        .unwrap();
    let mut cursor = 0;
    assert!(store.next_moves(RunId(1), &mut cursor).unwrap().is_some());

    let mut pruning = store.start_pruning(PruneRequest::default()).unwrap();
    store.prune_a_step(&mut pruning).unwrap();
    assert_eq!(count_runs(&store.connection).unwrap(), runs / 2);
    assert!(matches!(
        store.next_moves(RunId(1), &mut cursor),
        Err(StoreError::NoSuchRun(_))
    ));
    assert!(store.next_moves(RunId(runs), &mut 0).unwrap().is_some());
    drop(store);

    assert_eq!(
        prune(&path, PruneRequest::default()).unwrap().deleted_runs,
        runs / 2
    );
    let rows = "SELECT (SELECT count(*) FROM stretches) + (SELECT count(*) FROM programs)";
    let left = Connection::open(&path)
        .unwrap()
        .query_row(rows, [], |row| row.get::<_, u64>(0));
    assert_eq!(left.unwrap(), 0);
}

#[test]
fn a_long_stretch_of_a_large_party_is_read_in_small_parts() {
    let (_folder, path) = store_with_a_run();
    let window = |index: u64| WindowTrace {
        legs: vec![rdv_proto::store::Leg {
            members: (1..=200).collect(),
            node: 0,
            round: 40 * index + 1,
            itinerary: vec![1; 40],
        }],
        last_round: 40 * index + 40,
        readings: Vec::new(),
    };
    let saves = [0..25, 25..50].map(|windows| Save {
        run: RunId(1),
        checkpoint: Checkpoint::default(),
        trace: Stretch {
            windows: windows.map(window).collect(),
        },
        launch: None,
        payloads: Vec::new(),
    });
    let (mut store, _) = Store::claim(&path, graph("ring:4")).unwrap();
    store.save(&saves).unwrap();

    let mut expected = (1..=2000).flat_map(|round| (1..=200).map(move |label| (round, label)));
    let mut cursor = 0;
    while let Some(moves) = store.next_moves(RunId(1), &mut cursor).unwrap() {
        assert!(moves.len() <= crate::limits::CHUNK_MOVES);
        assert!((moves.iter()).all(|step| expected.next() == Some((step.round, step.label))));
    }
    assert_eq!(expected.next(), None);
}
