//! Installed agents in containers, on an image of the user's.

use std::{fs, process::Command};

use super::engine::docker;
use crate::{
    agents::{SENSOR, put_agent},
    harness::{Cluster, Run},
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
    cluster.rdv(up).refuse("give --image");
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
