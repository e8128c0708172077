//! Containers with folders of readings.

use std::fs;

use serde_json::json;

use super::engine::{container, docker, inspect};
use crate::{
    deploy::FOLDER_NAMES,
    harness::Run,
    readings::{gauges, put, with_awkward_folders},
};

#[test]
#[ignore = "needs Docker"]
fn a_container_has_its_own_nodes_folder_alone_and_read_only_and_sees_it_change() {
    for compose in ["docker compose", "docker-compose"] {
        let (cluster, expected) = with_awkward_folders();
        let up = |flags: &str| {
            let mut up = cluster.rdv(&format!("up names.json --docker {flags}"));
            up.env("RDV_COMPOSE", compose);
            up
        };
        up("--readings a/b/files").succeed();
        assert_eq!(gauges(&cluster, "launch", &FOLDER_NAMES), expected);
        let files = fs::canonicalize(cluster.folder().join("a/b/files")).unwrap();
        for (index, name) in FOLDER_NAMES.iter().enumerate() {
            let found = inspect(&container(&cluster, &index.to_string()));
            let mounts = found["Mounts"].as_array().unwrap().iter();
            let others = mounts.filter(|it| it["Destination"] != "/etc/rdv");
            let others: Vec<_> = others.map(|it| json!([it["Source"], it["RW"]])).collect();
            let own = (!name.contains('/')).then(|| json!([files.join(name), false]));
            assert_eq!(others, Vec::from_iter(own));
        }
        put(&cluster, "a/b/files/東京/gauge", "late");
        assert_eq!(gauges(&cluster, "launch", &["東京"]), json!(["late"]));
        up("--readings a").refuse("stop it first with `rdv down`");

        docker(&format!("kill {}", container(&cluster, "3"))).succeed();
        fs::remove_dir_all(files.join("東京")).unwrap();
        up("").succeed();
        assert_eq!(gauges(&cluster, "launch", &FOLDER_NAMES), expected);
    }
}
