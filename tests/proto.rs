//! `rdv proto`.

use std::fs;

use tempfile::TempDir;

use crate::harness::{Run, rdv, repository};

#[test]
fn the_proto_files_are_those_of_the_source_and_come_with_their_imports() {
    let source = |name: &str| fs::read_to_string(repository().join("proto").join(name)).unwrap();
    let operator = "rdv/operator/v1/operator.proto";
    assert_eq!(rdv("proto").succeed(), source(operator));

    let folder = TempDir::new().unwrap();
    rdv("proto --out new").current_dir(&folder).succeed();
    for name in [
        operator,
        "rdv/cluster/v1/node.proto",
        "rdv/cluster/v1/party.proto",
    ] {
        let written = fs::read_to_string(folder.path().join("new").join(name));
        assert_eq!(written.unwrap(), source(name));
    }
    rdv("proto --out /dev/null").refuse("cannot write /dev/null/rdv/");
}
