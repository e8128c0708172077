//! The words of the command line, and the lines of a trace.

use rdv_agent_runtime::{Label, Port, Round};
use rdv_plan::{AgentSpec, Explore, Move, ParseError};
use rdv_topology::{Graph, Node, NodeId, PortEnd};

use crate::plan;

#[test]
fn an_agent_is_a_label_a_node_and_a_delay() {
    for (text, label, node, delay) in [
        ("5@0", 5, "0", 0),
        ("12@New York+3", 12, "New York", 3),
        ("1@a@b", 1, "a@b", 0),
        ("1@C++", 1, "C++", 0),
        ("1@C+++2", 1, "C++", 2),
        ("1@gate+7+0", 1, "gate+7", 0),
        ("1@+7+0", 1, "+7", 0),
    ] {
        let node = node.to_owned();
        let agent = AgentSpec { label, node, delay };
        assert_eq!(agent.to_string(), text);
        assert_eq!(text.parse(), Ok(agent));
    }
}

#[test]
fn a_malformed_agent_is_told_which_part_is_wrong() {
    let error = |text: &str| text.parse::<AgentSpec>().unwrap_err();
    for text in ["", "5", "5@", "5@+3"] {
        assert_eq!(error(text), ParseError::Agent(text.into()));
    }
    for text in ["@0", "0@0", "-1@0", "x@0", "9223372036854775808@0"] {
        assert_eq!(error(text), ParseError::Label(text.into()));
    }
    let late = "1@0+18446744073709551616";
    assert_eq!(error(late), ParseError::Delay(late.into()));
}

#[test]
fn a_node_may_be_given_with_its_quotes() {
    assert_eq!(plan("ring:8 1@\"3\"+2 2@0").starts()[0].node, NodeId(3));
}

#[test]
fn an_explorations_name_parses_back() {
    for name in "auto ring hamiltonian eulerian dfs unmarked-map uxs uxs:9 doubling".split(' ') {
        assert_eq!(name.parse::<Explore>().unwrap().to_string(), name);
    }
    for name in ["", "bfs", "uxs:", "uxs:1", "uxs:x", "dfs:3"] {
        assert!(name.parse::<Explore>().is_err(), "{name}");
    }
}

#[test]
fn a_move_is_one_line_of_json() {
    let nodes = ["a \"b\"", "c"].map(|name| Node::new(name, None, None));
    let ports = [1, 0].map(|to| {
        let to = NodeId(to);
        vec![PortEnd { to, entry: 0 }]
    });
    let graph = Graph::from_ports(nodes.into(), ports.into()).unwrap();
    let step = Move {
        round: Round(1),
        label: Label(5),
        from: NodeId(0),
        port: Port(0),
        to: NodeId(1),
        entry: Port(2),
    };
    let mut line = Vec::new();
    step.write_json_line(&graph, &mut line).unwrap();
    let expected =
        r#"{"round": 1, "label": 5, "from": "a \"b\"", "port": 0, "to": "c", "entry": 2}"#;
    assert_eq!(String::from_utf8(line).unwrap(), format!("{expected}\n"));
}
