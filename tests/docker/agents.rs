//! Installed agents in containers, on an image of the user's.

use std::{fs, process::Command};

use super::engine::{PythonImage, container, docker, inspect};
use crate::{
    agents::{SENSOR, put_agent},
    harness::{Cluster, Run, repository, wait_until},
};

struct Image(String);

impl Drop for Image {
    fn drop(&mut self) {
        docker(&format!("image rm --force {}", self.0)).finish();
    }
}

#[test]
#[ignore = "needs Docker"]
fn an_agent_runs_in_containers_and_is_replaced_while_they_are_up() {
    let builder = Cluster::new("ring:3");
    // rdv's own image with a shell, which needs no library that rdv lacks.
    builder.rdv("deploy compose ring:3 --out project").succeed();
    let context = builder.folder().join("project/image");
    fs::create_dir_all(context.join("root/bin")).unwrap();
    Command::new("cp")
        .args(["-L", "/bin/sh"])
        .arg(context.join("root/bin"))
        .succeed();
    let image = Image(format!("rdv-test-shell:{}", std::process::id()));
    docker(&format!("build --quiet --tag {}", image.0))
        .arg(context)
        .succeed();

    let cluster = Cluster::new("ring:3");
    put_agent(&cluster, "sensor.sh", SENSOR);
    let up = "up ring:3 --docker --agent sensor.sh";
    cluster.rdv(up).refuse("give --base");
    cluster.rdv(&format!("{up} --image {}", image.0)).succeed();
    let arguments = "1@0 2@1 --goal halt --boards --max-rounds 20 --algorithm sensor.sh";
    cluster.assert_exact(&cluster.detach(arguments), arguments);

    put_agent(&cluster, "sensor.sh", &SENSOR.replace("hi", "ho"));
    cluster
        .rdv(&format!("launch {arguments}"))
        .refuse("another version");
    cluster.rdv("up --agent sensor.sh").succeed();
    cluster.assert_exact(&cluster.detach(arguments), arguments);
}

/// Each step leaves an orphan, and starts a program that it has written to `/tmp`.
const UNTIDY: &str = r##"
import os, subprocess, tempfile
from rdv import halt, leave

def step(view, memory):
    subprocess.run("sleep 0 &", shell=True, check=True)
    file, path = tempfile.mkstemp(dir="/tmp")
    os.write(file, b"#!/bin/sh\necho ran")
    os.close(file)
    os.chmod(path, 0o700)
    memory["said"] = subprocess.check_output([path], text=True)
    os.remove(path)
    return leave(0) if view.round < 4 else halt()
"##;

#[test]
#[ignore = "needs Docker, and Debian's Python"]
fn the_dockerfile_in_the_manual_runs_a_python_agent_that_starts_programs() {
    let python = PythonImage::new();
    let manual = fs::read_to_string(repository().join("docs/deploy.md")).unwrap();
    let block = manual.split("```dockerfile\n").nth(1).unwrap();
    let dockerfile = (block.split("```").next().unwrap())
        .replace("python:3.12-slim", &python.0)
        .replace("RUN pip install numpy\n", "");
    let image = python.derive("manual", &dockerfile);
    let cluster = Cluster::new("path:2");
    fs::write(cluster.folder().join("untidy.py"), UNTIDY).unwrap();
    let up = "up path:2 --docker --agent untidy.py";

    // A failed `up` leaves nothing in the way of the corrected one.
    cluster
        .rdv(&format!("{up} --image {}", python.0))
        .refuse("failed");
    assert!(!cluster.directory().exists());
    cluster.rdv(&format!("{up} --image {image}")).succeed();
    let arguments = "1@0 2@1 --goal halt --algorithm untidy.py";
    let run = cluster.detach(arguments);
    cluster.assert_exact(&run, arguments);
    assert_eq!(cluster.show(&run)["agents"][0]["memory"]["said"], "ran\n");

    // An orphan that no warden adopts goes to the container's first process.
    let daemon = container(&cluster, "0");
    let exec = |script| {
        docker(&format!("exec {daemon} sh -c"))
            .arg(script)
            .succeed()
    };
    let orphan = exec("sleep 1 >/dev/null 2>&1 & echo $!");
    let look = format!("test -e /proc/{} || echo gone", orphan.trim());
    wait_until("the orphan to be reaped", || exec(&look) == "gone\n");

    cluster.rdv("up --remove-agent untidy.py").succeed();
    cluster
        .rdv(&format!("launch {arguments}"))
        .refuse("untidy.py");
    assert!(
        !cluster
            .directory()
            .join("processes/node-0/untidy.py")
            .exists()
    );

    // A new volume takes a restored history, though the image has no folder for it.
    cluster.rdv("backup history.db").succeed();
    cluster.rdv("down --volumes").succeed();
    cluster.rdv("restore history.db").succeed();
    assert_eq!(cluster.show(&run)["outcome"], "reached");
}

#[test]
#[ignore = "needs Docker, and Debian's Python"]
fn a_base_needs_none_of_the_binarys_libraries_and_is_remembered() {
    let python = PythonImage::new();
    // As an image of another libc would be: whatever it has under these names is of no use.
    let spoil = "import glob, os
for pattern in '/lib*/**/ld-*', '/lib/*/libgcc*', '/lib/*/libc.*':
    for path in glob.glob(pattern, recursive=True):
        os.remove(path)
        open(path, 'w')";
    let dockerfile = format!("FROM {}\nRUN [\"python3\", \"-c\", {spoil:?}]\n", python.0);
    let base = python.derive("spoilt", &dockerfile);
    let (cluster, agents) = (Cluster::new("path:2"), "5@0 12@1+4");
    cluster
        .rdv(&format!("up path:2 --docker --base {base}"))
        .succeed();
    cluster.assert_exact(&cluster.detach(agents), agents);
    let other = format!("up --base {}", python.0);
    cluster.rdv(&other).refuse("is up with another image");

    cluster.rdv("down").succeed();
    let closed = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr();
    let absent = format!("{}/python:absent", closed.unwrap());
    cluster
        .rdv(&format!("up --base {absent}"))
        .refuse(&format!("there is no image {absent} here"));
    cluster.repair();
    let labels = inspect(&container(&cluster, "0"))["Config"]["Labels"].take();
    assert_eq!(labels["rdv.test"], python.0);
}
