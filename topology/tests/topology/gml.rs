use rdv_topology::NodeId;

use crate::reading::{assert_reads, assert_refused, read};

#[test]
fn parallel_links_and_loops_need_no_declaration() {
    let edges = "edge [ source 1 target 2 id 0 ] edge [ source 2 target \"1\" id 0 ] edge [ source 2 target 2 ]";
    assert_reads(
        &format!("graph [ {edges} node [ id 2 ] node [ id 1 ] ]"),
        "2:1,1,2,2 1:2,2",
    );
}

#[test]
fn labels_may_be_missing_blank_repeated_or_unquoted() {
    let nodes =
        "node [ id 1 ] node [ id 2 label \" \" ] node [ id 3 label x ] node [ id 4 label \"x\" ]";
    assert_reads(
        &format!("graph [ {nodes} node [\n label Rio de Janeiro\n id 5 ] ]"),
        "1: 2: 3=x: 4=x: 5=Rio de Janeiro:",
    );
}

#[test]
fn entities_are_resolved_once_and_a_bare_ampersand_stays() {
    assert_reads(
        "graph [ node [ id 1 label \"&A&B; &amp;lt; &ouml;&#x41;&#66; [#] &\" ] ]",
        "1=&A&B; &lt; öAB [#] &:",
    );
}

#[test]
fn keys_in_nested_blocks_are_not_the_nodes_own() {
    let graph = "graph [ node [ graphics [ id 9 label \"no\" x 1 y 2 fill #ff0000 Line [ point [ x 7 ] ] ] id 1 ] ]";
    assert_reads(graph, "1:");
    assert_eq!(read(graph).node(NodeId(0)).position, Some((1.0, -2.0)));
}

#[test]
fn a_group_without_links_is_no_node() {
    assert_reads(
        "graph [ node [ id 0 isGroup 1 ] node [ id 1 gid 0 LabelGraphics [ text \"one\" ] ] ]",
        "1=one:",
    );
}

#[test]
fn keys_may_have_any_case_and_any_space_between_them() {
    assert_reads(
        "GRAPH[NODE[ID 1]Node\u{a0}[Id\u{a0}2]EDGE[SOURCE 1 TARGET 2]]",
        "1:2 2:1",
    );
}

#[test]
fn a_capitalized_key_beside_the_real_one_is_only_data() {
    for edge in [
        "source 1 target 2 Source \"a map\"",
        "Source \"a map\" source 1 target 2",
    ] {
        assert_reads(
            &format!("graph [ node [ id 1 ] node [ id 2 ] edge [ {edge} ] ]"),
            "1:2 2:1",
        );
    }
}

#[test]
fn mistakes_are_named_with_their_line() {
    assert_refused(
        "graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]",
        "line 2: a link ends at \"2\"",
    );
    assert_refused(
        "graph [ node [ id 1 ]\nnode [ id 1 ] ]",
        "line 2: a second node is named \"1\"",
    );
    assert_refused(
        "graph [\nnode [ label \"x\" ] ]",
        "line 2: this node has no id",
    );
    assert_refused(
        "graph [ node [ id 1 ]\nedge [ source 1 ] ]",
        "line 2: this link has no target",
    );
    assert_refused(
        "graph [ node [ id 1\nnode [ id 2 ] ] ]",
        "line 2: this node is not directly in",
    );
    assert_refused(
        "graph [ node [ id 1 ] ]\nedge [ source 1 target 1 ]",
        "line 2: this edge is not directly in",
    );
    assert_refused(
        "graph [ node [ id 1 ]\nedge [ source 1 source 2 target 1 ] ]",
        "line 2: source is given twice",
    );
    assert_refused(
        "graph [ node [ id 1 ] ]\ngraph [ ]",
        "line 2: a second graph",
    );
    assert_refused("graph [ ]", "no nodes");
}

#[test]
fn a_key_that_resembles_source_is_not_the_source() {
    let graph = |edge| format!("graph [ node [ id 1 ] node [ id 2 ] edge [ {edge} ] ]");
    for key in ["_source", "source_", "Source_", "sour_ce"] {
        assert_reads(
            &graph(format!("{key} 2 source 1 target 2 _target 1")),
            "1:2 2:1",
        );
        assert_refused(
            graph(format!("{key} 1 target 2")),
            "this link has no source",
        );
    }
}

#[test]
fn a_misspelt_edge_is_not_skipped() {
    let graph = |rest| format!("graph [ node [ id 1 ] node [ id 2 ]\n{rest} ]");
    for rest in [
        "link [ source 1 target 2 ]",
        "wire [ source 1 target 2 ]",
        "source 1 target 2",
        "edge [ source 1 target 2 ] egde [ source 2 target 1 ]",
    ] {
        assert_refused(graph(rest), "line 2: this link is in no `edge [ ]`");
    }
    assert_reads(
        &graph("about [ source 7 target 8 ] edge [ source 1 target 2 ]"),
        "1:2 2:1",
    );
}
