use rdv_topology::NodeId;

use crate::reading::{assert_reads, assert_refused, read};

#[test]
fn attribute_statements_make_no_nodes() {
    assert_reads(
        "GRAPH g { Graph [a=b] node [c=d; e=f][g=h] edge [] rankdir = LR; a -- b };",
        "a:b b:a",
    );
}

#[test]
fn chains_lists_and_subgraphs_stand_for_their_links() {
    assert_reads("graph { a -- b -- {c d c} }", "a:b b:a,c,d c:b d:b");
    assert_reads("graph { a, b -- c }", "a:c b:c c:a,b");
    assert_reads("graph { {a -- {b}} -- c }", "a:b,c b:a,c c:a,b");
    assert_reads(
        "graph { subgraph s { a } b -- subgraph s { c } }",
        "a:b b:a,c c:b",
    );
}

#[test]
fn a_strict_graph_has_one_link_between_two_nodes() {
    assert_reads("strict graph { a -- b; a -- c; b -- a:1 }", "a:c,b b:a c:a");
    assert_reads("graph { a -- b; b -- a }", "a:b,b b:a,a");
    assert_refused(
        "strict graph { a:0 -- b\na:1 -- b }",
        "line 2: a strict graph",
    );
}

#[test]
fn a_colon_in_quotes_is_part_of_the_name() {
    assert_reads(r#"graph { "::1":0:ne -- "a:" + "b":s }"#, "::1:a:b a:b:::1");
}

#[test]
fn ports_can_be_attributes() {
    assert_reads(
        "graph { a -- b [tailport=\"1:n\"]; c -- a [headport=0] }",
        "a:c,b b:a c:a",
    );
}

#[test]
fn names_with_hyphens_and_dots_stay_whole() {
    assert_reads(
        "graph { leaf-1--10.0.0.1 -- -2 }",
        "leaf-1:10.0.0.1 10.0.0.1:leaf-1,-2 -2:10.0.0.1",
    );
}

#[test]
fn labels_are_read_as_graphviz_shows_them() {
    assert_reads(
        r#"graph { a [label=<<b>N</b>ew<br/>Y&amp;K>] b [label="x\ny \"\N\""] }"#,
        "a=New Y&K: b=x y \"b\":",
    );
    assert_reads(
        r#"graph { node [label="\N"] a { node [label=in] b a } c }"#,
        "a: b=in: c:",
    );
    assert_eq!(
        read(r#"graph { a [pos="1.5,-2!"] }"#)
            .node(NodeId(0))
            .position,
        Some((1.5, -2.0))
    );
}

#[test]
fn comments_and_continued_lines_are_skipped() {
    assert_reads(
        "# 1 \"x\"\n/* a -- z */ graph { // b -- z\n\"a\\\r\nb\" -- c }",
        "ab:c c:ab",
    );
}

#[test]
fn mistakes_are_named_with_their_line() {
    assert_refused("graph {\na -- b\n", "line 1: this { is never closed");
    assert_refused(
        "graph {\na -> b }",
        "line 2: links are written -- in a graph",
    );
    assert_refused("graph {\na -- }", "line 2: expected a node but found `}`");
    assert_refused("graph {\na -- node }", "needs quotes to be a name");
    assert_refused("graph {\na – b }", "line 2: unexpected \"–\"");
    assert_refused("graph {\n\"a -- b }", "line 2: this quote is never closed");
    assert_refused("graph { a }\ngraph { b }", "line 2: a second graph");
}

#[test]
fn links_with_one_dash_are_not_taken_for_names() {
    assert_refused(
        "graph {\na-b; b-c }",
        "line 2: a link in DOT has two dashes",
    );
    assert_reads("graph { leaf-1; leaf-2 }", "leaf-1: leaf-2:");
    assert_reads(r#"graph { "a-b"; "b-c" }"#, "a-b: b-c:");
}
