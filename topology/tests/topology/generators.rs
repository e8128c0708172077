use std::collections::HashSet;

use rdv_topology::{LoadOptions, NodeId, load};

use crate::reading::{generated, outline};

/// Results that users have published depend on these, so they must never change.
#[test]
fn ports_and_seeds_are_fixed_for_ever() {
    for (spec, expected) in [
        ("ring:4", "0:1,3 1:2,0 2:3,1 3:0,2"),
        ("ring:2", "0:1,1 1:0,0"),
        ("path:3", "0:1 1:0,2 2:1"),
        ("star:4", "0:1,2,3 1:0 2:0 3:0"),
        ("complete:4", "0:1,2,3 1:0,2,3 2:0,1,3 3:0,1,2"),
        ("grid:2x3", "0:1,3 1:0,2,4 2:1,5 3:0,4 4:1,3,5 5:2,4"),
        (
            "torus:2x3",
            "0:1,2,3,3 1:2,0,4,4 2:0,1,5,5 3:4,5,0,0 4:5,3,1,1 5:3,4,2,2",
        ),
        ("hypercube:2", "0:1,2 1:0,3 2:3,0 3:2,1"),
        ("tree:6", "0:5,1 1:0,4 2:5 3:4 4:1,3 5:0,2"),
        ("tree:6:7", "0:2,5 1:2 2:0,1 3:5,4 4:3 5:0,3"),
        ("random:6:7:1", "0:3 1:3 2:5,4,3 3:0,4,1,2 4:3,5,2 5:4,2"),
        ("random:5:8:1", "0:2,1,3 1:2,0,3 2:0,3,1,4 3:2,4,1,0 4:3,2"),
    ] {
        assert_eq!(outline(&generated(spec)), expected, "{spec}");
    }
    assert_eq!(
        outline(&generated("complete:4").shuffle_ports(3)),
        "0:3,2,1 1:2,3,0 2:3,1,0 3:2,1,0"
    );
}

#[test]
fn a_random_graph_is_connected_and_simple_with_the_links_asked_for() {
    for nodes in 1..12 {
        for links in nodes - 1..=nodes * (nodes - 1) / 2 {
            let graph = generated(&format!("random:{nodes}:{links}:{links}"));
            let pairs: HashSet<_> = graph
                .links()
                .filter(|link| link.a != link.b)
                .map(|link| (link.a, link.b))
                .collect();
            assert_eq!(
                (graph.link_count(), pairs.len(), graph.components().len()),
                (links, links, 1)
            );
        }
    }
}

#[test]
fn port_k_of_a_hypercube_flips_bit_k() {
    let graph = generated("hypercube:5");
    for (node, port) in (0..32).flat_map(|node| (0..5).map(move |port| (node, port))) {
        assert_eq!(
            graph.follow(NodeId(node), port).to,
            NodeId(node ^ 1 << port)
        );
    }
}

#[test]
fn a_generator_that_makes_no_sense_is_refused_with_the_reason() {
    for (spec, reason) in [
        ("ring:", "the form is ring:N"),
        ("ring:-3", "the form is ring:N"),
        ("grid:3", "as in grid:3x4"),
        ("tree:5:x", "the form is tree:N[:SEED]"),
        ("ring:0", "no nodes"),
        ("grid:0x5", "no nodes"),
        ("random:10:5", "at least 9 links"),
        ("random:4:7", "room for 6"),
        ("complete:1000000", "more links than the limit"),
        ("hypercube:64", "more nodes than the limit"),
        ("ring:99999999999999999999999", "more nodes than the limit"),
        ("torus:4294967295x4294967295", "more nodes than the limit"),
    ] {
        let error = load(spec, &LoadOptions::default()).unwrap_err().to_string();
        assert!(error.contains(spec) && error.contains(reason), "{error}");
    }
}
