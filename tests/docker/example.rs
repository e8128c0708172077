//! The Python tests of `examples/compose-test`, as a team runs a copy of them.

use std::{fs, path::Path, process::Command, thread};

use super::engine::{PythonImage, docker, objects, objects_of_project, unique_name};
use crate::harness::{Cluster, Run, repository, wait_for};

fn copy_of_example() -> Cluster {
    let copy = Cluster::new("network.dot");
    let mut cp = Command::new("cp");
    cp.arg("-r")
        .arg(repository().join("examples/compose-test/."));
    cp.arg(copy.folder()).succeed();
    copy
}

#[test]
#[ignore = "needs Docker, and Debian's Python and pytest"]
fn the_pytest_test_is_short_and_passes_and_leaves_nothing() {
    let (python, copy) = (PythonImage::new(), copy_of_example());
    let test = fs::read_to_string(copy.folder().join("test_weather.py")).unwrap();
    assert!(test.lines().count() < 30);
    let mut pytest = Command::new("/usr/bin/python3");
    (pytest.args(["-B", "-m", "pytest", "-p", "rdv.pytest_plugin"]))
        .current_dir(copy.folder())
        .env("PYTHONPATH", repository().join("python"))
        .env("RDV_BINARY", env!("CARGO_BIN_EXE_rdv"))
        .env("PYTHON_IMAGE", &python.0);
    let name = thread::scope(|scope| {
        let running = scope.spawn(|| pytest.succeed());
        let name = wait_for("the test's cluster", || {
            let mut list = docker(&format!("ps {} --format", python.filter()));
            let names = list.arg(r#"{{.Label "rdv.cluster"}}"#).succeed();
            let name = names.split_whitespace().next().map(String::from);
            (name.is_some() || running.is_finished()).then_some(name)
        });
        assert!(running.join().unwrap().contains("1 passed"));
        name.unwrap()
    });
    assert_eq!([objects(&name), objects_of_project(&name)], [[0; 3]; 2]);
}

/// `docker compose` in a project of the user's, which is taken down when this is dropped.
struct Project<'a>(&'a Path, Vec<(&'a str, &'a str)>);

impl Project<'_> {
    fn compose(&self, words: &str) -> Command {
        let mut command = docker(&format!("compose {words}"));
        command.current_dir(self.0).envs(self.1.clone());
        command
    }
}

impl Drop for Project<'_> {
    fn drop(&mut self) {
        self.compose("down --volumes").finish();
    }
}

#[test]
#[ignore = "needs Docker, git, and Debian's Python and pytest"]
fn a_committed_cluster_is_included_in_a_checkout_and_tested_from_a_container() {
    let (python, name) = (PythonImage::new(), unique_name());
    let installed = "COPY package /usr/lib/python3/dist-packages/rdv\nCOPY rdv /usr/local/bin/rdv\nENV RDV_BINARY=/usr/local/bin/rdv\nUSER 4321";
    let tests = python.derive("tests", &format!("FROM {}\n{installed}\n", python.0));
    let images = vec![("PYTHON_IMAGE", &*python.0), ("TESTS_IMAGE", &*tests)];
    let original = copy_of_example();
    let recipe = fs::read_to_string(original.folder().join("compose.yaml")).unwrap();
    let manual = fs::read_to_string(repository().join("docs/guide.md")).unwrap();
    let words = (manual.split("```sh\nrdv "))
        .find(|it| it.starts_with("deploy compose"))
        .unwrap();
    let words = (words.split("\ndocker compose run").next().unwrap())
        .replace("\\\n", "")
        .replace("python:3.12-slim", &python.0)
        .replace("weather", &name);
    let rdv = |folder: &Path, words: &str| {
        let mut command = original.rdv(words);
        command.current_dir(folder).envs(images.clone());
        command.env("RDV_CLUSTER", "cluster");
        command
    };
    let git = |folder: &Path, words: &str| {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=A", "-c", "user.email=a@example.org"]);
        git.args(words.split(' '))
            .current_dir(folder)
            .finish()
            .stdout
    };
    rdv(original.folder(), &words).succeed();
    for words in [
        "init",
        "add .",
        "commit -m cluster",
        "clone . elsewhere/shop",
    ] {
        git(original.folder(), words);
    }
    let checkout = original.folder().join("elsewhere/shop");
    assert_eq!(git(&checkout, "grep -l -e PRIVATE -e /tmp/"), "");
    assert!(git(&checkout, "ls-files").contains("cluster/docker-compose.yml"));

    // The same command makes the keys that a checkout lacks, and changes nothing that is committed.
    rdv(&checkout, &words).succeed();
    assert_eq!(git(&checkout, "status --porcelain"), "");

    // A service of the including project finds a node by its name. The project has the cluster's name.
    let dial = "import socket; socket.create_connection(('at-depot', 7400))";
    let own = format!(
        "{recipe}name: {name}\nservices:\n  probe:\n    image: {}\n    networks: [at-depot]\n    command: [python3, -c, {dial:?}]\n",
        python.0
    );
    fs::write(checkout.join("compose.yaml"), own).unwrap();
    let project = Project(&checkout, images.clone());
    let report = project.compose("run --rm -T tests").succeed();
    assert!(report.contains("1 passed"), "{report}");
    project.compose("run -T probe").succeed();
    let inside = |words| project.compose(&format!("run --rm -T --no-deps tests rdv {words}"));
    inside("fault kill east").refuse("do that outside it");
    inside("down").refuse("run this outside");

    rdv(&checkout, "fault kill thermometer@east").succeed();
    let repaired = rdv(&checkout, "up").succeed();
    assert!(repaired.contains("Started 1 process"), "{repaired}");
    rdv(&checkout, "down --volumes").succeed();
    assert_eq!((objects(&name), objects_of_project(&name)[0]), ([0; 3], 1));
    project.compose("down --volumes --remove-orphans").succeed();
    assert_eq!(objects_of_project(&name), [0; 3]);
}
