use std::{fs, path::PathBuf};

use rdv_plan::Planner;
use rdv_proto::{
    RunId,
    operator::{Agent, LaunchRequest, ListRunsRequest},
};
use rdv_topology::{LoadOptions, load};
use tempfile::TempDir;

use super::{schema::MIGRATIONS, *};
use crate::PreparedRun;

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
