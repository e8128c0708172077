//! The exploration sequence is universal for small graphs, by exhaustion.

use rdv_agent_runtime::{Port, View, uxs};

/// Each node's neighbours, in the order of its ports.
type Neighbours = [Vec<usize>];

fn covers(graph: &Neighbours) -> bool {
    let (mut node, mut entry, mut seen) = (0, None, 1u32);
    (0..uxs::length(graph.len() as u64)).any(|step| {
        let degree = graph[node].len() as u32;
        let next = graph[node][uxs::port(step, View { degree, entry }).0 as usize];
        let back = graph[next].iter().position(|&other| other == node);
        (node, entry) = (next, back.map(|port| Port(port as u32)));
        seen |= 1 << node;
        seen.count_ones() as usize == graph.len()
    })
}

/// Checks every order of the ports from `port` of `node` on, and counts them.
fn check_all_numberings(graph: &mut Neighbours, node: usize, port: usize) -> u64 {
    if node == graph.len() {
        assert!(covers(graph), "not covered from node 0: {graph:?}");
        return 1;
    }
    if port + 1 == graph[node].len() {
        return check_all_numberings(graph, node + 1, 0);
    }
    let orders = (port..graph[node].len()).map(|other| {
        graph[node].swap(port, other);
        let count = check_all_numberings(graph, node, port + 1);
        graph[node].swap(port, other);
        count
    });
    orders.sum()
}

fn is_connected(graph: &Neighbours) -> bool {
    let mut seen = vec![0];
    for _ in graph {
        seen.extend(seen.clone().into_iter().flat_map(|node| &graph[node]));
        seen.sort_unstable();
        seen.dedup();
    }
    seen.len() == graph.len()
}

/// Every way to name the nodes is listed, so starting at node 0 stands for every start.
fn check_all_graphs(nodes: usize) -> u64 {
    let pairs: Vec<_> = (0..nodes)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .collect();
    let graphs = (0..1u32 << pairs.len()).map(|chosen| {
        let mut graph = vec![Vec::new(); nodes];
        for (_, &(a, b)) in (0..).zip(&pairs).filter(|(i, _)| chosen >> i & 1 == 1) {
            graph[a].push(b);
            graph[b].push(a);
        }
        graph
    });
    let connected = graphs.filter(|graph| is_connected(graph));
    connected
        .map(|mut graph| check_all_numberings(&mut graph, 0, 0))
        .sum()
}

#[test]
fn uxs_is_universal_for_simple_graphs_of_up_to_4_nodes() {
    assert_eq!([2, 3, 4].map(check_all_graphs), [1, 14, 2568]);
}

#[test]
#[ignore = "long: cargo test -p rdv-agent-runtime -- --ignored of_5_nodes"]
fn uxs_is_universal_for_simple_graphs_of_5_nodes() {
    assert_eq!(check_all_graphs(5), 15_185_928);
}

#[test]
fn the_sequence_never_changes() {
    let view = View {
        degree: 1000,
        entry: Some(Port(1)),
    };
    // SplitMix64 from seed 0 begins e220a8397b1dcdaf, 6e789e6aa1b965f4.
    assert_eq!(uxs::port(0, view).0, (0xe220_a839 >> 1) % 1000);
    assert_eq!(uxs::port(1, view).0, ((0x6e78_9e6a >> 1) + 1) % 1000);
    assert_eq!(uxs::length(5), 500);
}
