//! No node's name reaches a daemon, or crosses a link.

use std::{
    fs,
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

use prost::Message;
use rdv_proto::cluster::{DescribeRequest, Description, node_client::NodeClient};

use crate::harness::{Cluster, Run};

const NAMES: [&str; 6] = [
    "node-amber",
    "node-birch",
    "node-cedar",
    "Ashford",
    "Brampton",
    "Clifton",
];

/// Passes one connection on to `target`, and keeps every byte of both directions.
fn tap(target: String) -> (String, Arc<Mutex<Vec<u8>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, heard) = (
        listener.local_addr().unwrap().to_string(),
        Arc::new(Mutex::new(Vec::new())),
    );
    let record = heard.clone();
    thread::spawn(move || {
        let (near, far) = (
            listener.accept().unwrap().0,
            TcpStream::connect(target).unwrap(),
        );
        let copy = |mut from: &TcpStream, mut to: &TcpStream| {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = from.read(&mut buffer) {
                record.lock().unwrap().extend_from_slice(&buffer[..length]);
                let _ = to.write_all(&buffer[..length]);
            }
            let _ = to.shutdown(Shutdown::Both);
        };
        thread::scope(|scope| {
            scope.spawn(|| copy(&near, &far));
            copy(&far, &near);
        });
    });
    (address, heard)
}

fn holds(bytes: &[u8], text: &str) -> bool {
    bytes
        .windows(text.len())
        .any(|window| window == text.as_bytes())
}

#[tokio::test]
async fn a_link_a_description_and_a_daemons_configuration_name_no_node() {
    let cluster = Cluster::new("net.graphml");
    let nodes: String = (0..3)
        .map(|at| {
            format!(
                r#"<node id="{}"><data key="k">{}</data></node>"#,
                NAMES[at],
                NAMES[at + 3]
            )
        })
        .collect();
    let links: String = (0..2)
        .map(|at| {
            format!(
                r#"<edge source="{}" target="{}"/>"#,
                NAMES[at],
                NAMES[at + 1]
            )
        })
        .collect();
    let graphml = format!(
        r#"<graphml><key id="k" for="node" attr.name="label"/><graph edgedefault="undirected">{nodes}{links}</graph></graphml>"#
    );
    fs::write(cluster.folder().join("net.graphml"), graphml).unwrap();
    cluster.repair();

    let middle = cluster.address("1");
    let (tapped, heard) = tap(middle.clone());
    let path = cluster.directory().join("nodes/0.toml");
    let config = fs::read_to_string(&path).unwrap();
    fs::write(&path, config.replace(&middle, &tapped)).unwrap();
    cluster.kill("0");
    cluster.repair();

    // A payload shows that the tap hears what agents carry; a script carries the whole map.
    fs::write(cluster.folder().join("note"), "a-note-in-the-luggage").unwrap();
    fs::write(
        cluster.folder().join("walk.rhai"),
        "fn step(view) { explore() }",
    )
    .unwrap();
    for flags in [
        "--carry 1=note",
        "--explore unmarked-map",
        "--algorithm walk.rhai",
    ] {
        cluster
            .rdv(&format!("launch 1@Ashford 2@Clifton+99 {flags}"))
            .succeed();
    }
    let mut daemon = NodeClient::connect(format!("http://{middle}"))
        .await
        .unwrap();
    let description = daemon
        .describe(DescribeRequest {})
        .await
        .unwrap()
        .into_inner();
    assert_eq!(
        description,
        Description {
            degree: 2,
            ports: vec![0, 1]
        }
    );

    let heard = heard.lock().unwrap().clone();
    assert!(holds(&heard, "a-note-in-the-luggage") && holds(&heard, "fn step(view)"));
    for name in NAMES {
        assert!(
            !holds(&heard, name)
                && !holds(&description.encode_to_vec(), name)
                && !config.contains(name),
            "{name}"
        );
    }
}
