//! What a released rdv stored opens, whole, in this one. Each folder of `released/` is a cluster
//! directory as that release left it; never write one again.

use std::{fs, net::TcpListener, path::Path};

use crate::harness::{Cluster, Run, repository, result_of};

/// The runs of each folder, in order. The last two were in the middle of things at `rdv down`.
pub const RUNS: [&str; 4] = [
    "5@0 12@1+4 3@2+9 --carry 5=note",
    "1@0 2@1 --algorithm count.rhai",
    "255@0 254@1 --carry 254=note",
    "1@0 2@2+1 --algorithm count.rhai --max-rounds 60",
];

const COUNT: &str =
    "fn step(view) { this.n = (this.n ?? 0) + 1; print(this.n); leave(this.n / 70 * 9) }";

fn copy(from: &Path, to: &Path, rewrite: &mut impl FnMut(String) -> String) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (source, target) = (entry.path(), to.join(entry.file_name()));
        match source.extension() {
            _ if source.is_dir() => copy(&source, &target, rewrite),
            Some(kind) if kind == "toml" => {
                fs::write(target, rewrite(fs::read_to_string(source).unwrap())).unwrap()
            }
            _ => drop(fs::copy(source, target).unwrap()),
        }
    }
}

/// The same directory, on ports that are free here.
pub fn restore(release: &Path) -> Cluster {
    let cluster = Cluster::new("ring:3");
    let mut listeners = std::collections::HashMap::new();
    copy(release, &cluster.directory(), &mut |config| {
        let words = config
            .split('"')
            .map(|word| match word.starts_with("127.0.0.1:") {
                true => {
                    let bind = || TcpListener::bind("127.0.0.1:0").unwrap();
                    listeners
                        .entry(word.to_owned())
                        .or_insert_with(bind)
                        .local_addr()
                        .unwrap()
                        .to_string()
                }
                false => word.to_owned(),
            });
        words.collect::<Vec<_>>().join("\"")
    });
    fs::write(
        cluster.folder().join("note"),
        "kept since the first release",
    )
    .unwrap();
    fs::write(cluster.folder().join("count.rhai"), COUNT).unwrap();
    cluster
}

/// The result and the trace are the simulator's, but for what that release did not keep of an agent.
#[track_caller]
pub fn assert_as_released(cluster: &Cluster, run: &str, arguments: &str) {
    let (shown, trace) = result_of(&mut cluster.rdv(&format!("show {run} --wait")));
    let mut simulated = result_of(&mut cluster.rdv(&format!("simulate ring:3 {arguments}")));
    for (index, agent) in shown["agents"].as_array().unwrap().iter().enumerate() {
        for field in ["node", "memory", "memory_bytes"]
            .into_iter()
            .filter(|field| agent[field].is_null())
        {
            simulated.0["agents"][index][field].take();
        }
    }
    assert_eq!((shown, trace), simulated, "run {run}");
}

#[test]
fn every_released_directory_gives_its_history_and_finishes_its_runs() {
    let releases: Vec<_> = fs::read_dir(repository().join("tests/released"))
        .unwrap()
        .collect();
    assert!(!releases.is_empty());
    for release in releases {
        let cluster = restore(&release.unwrap().path());
        assert_as_released(&cluster, "1", RUNS[0]);
        assert_as_released(&cluster, "2", RUNS[1]);
        for unfinished in [cluster.show("3"), cluster.show("4")] {
            assert!(unfinished["outcome"] == "running" && unfinished["cost"].as_u64() > Some(0));
        }
        cluster.repair();
        assert_as_released(&cluster, "3", RUNS[2]);
        assert_as_released(&cluster, "4", RUNS[3]);
        for (run, label) in [(1, 5), (3, 254)] {
            cluster.rdv(&format!("show {run} --unload out")).succeed();
            let payload =
                fs::read_to_string(cluster.folder().join(format!("out/{label}"))).unwrap();
            assert_eq!(payload, "kept since the first release");
        }
        assert_eq!(cluster.detach("1@0 2@1"), "5");
    }
}
