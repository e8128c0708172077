//! graph6 and containerlab.

use crate::reading::{assert_reads, assert_refused, assert_warns, read};

#[test]
fn graph6_has_a_longer_size_from_63_nodes() {
    let graph = read(format!("~??~_{}\n", "?".repeat(325)));
    assert_eq!((graph.node_count(), graph.link_count()), (63, 1));
}

#[test]
fn graph6_mistakes_are_named() {
    assert_refused(
        ">>graph6<<Dx",
        "needs 2 characters for 5 nodes, and there are 1",
    );
    assert_refused(">>graph6<<~~~~~~~~", "for 68719476735 nodes");
    assert_refused(">>graph6<<C!", "no character \"!\"");
    assert_refused("Cx\nC~\n", "line 2: a second graph");
    assert_refused(
        ">>sparse6<<:Fa@x^\n;o",
        "line 2: this is digraph6 or incremental",
    );
    assert_refused(":~~~~~~~~", "more nodes than the limit");
}

fn lab(links: &str) -> String {
    format!("topology:\n  nodes:\n    a:\n    b:\n  links:\n{links}")
}

#[test]
fn links_that_leave_the_lab_are_left_out_with_a_warning() {
    let links = "  - endpoints: [a:e1, b:e1]\n  - endpoints: [a:e2, host:x]\n  - {type: dummy, endpoint: {node: b}}\n";
    assert_warns(
        lab(links),
        "a:b b:a",
        "line 7: links that join no two nodes of the lab are left out: 2",
    );
}

#[test]
fn a_lab_may_have_a_node_named_host() {
    assert_reads(
        "topology:\n  nodes: {host: , b: }\n  links: [{endpoints: ['host:e1', 'b:e1']}]\n",
        "host:b b:host",
    );
}

#[test]
fn yaml_aliases_are_never_copied() {
    let doubling: String = (1..100)
        .map(|level| format!("k{level}: &k{level} [*k{0}, *k{0}]\n", level - 1))
        .collect();
    assert_reads(
        &format!(
            "k0: &k0 x\n{doubling}{}",
            lab("  - endpoints: [a:e1, b:e1]\n")
        ),
        "a:b b:a",
    );
}

#[test]
fn containerlab_mistakes_are_named_with_their_line() {
    assert_refused(
        lab("  - endpoints: [a:e1, c:e1]\n"),
        "line 6: a link ends at \"c\"",
    );
    assert_refused(
        lab("  - endpoints: [a:e1]\n"),
        "line 6: a link needs two endpoints",
    );
    assert_refused(lab("  - endpoints: [a:e1\n"), "this is not valid YAML");
    assert_refused(lab("  links:\n"), "line 6: links is given twice");
}

#[test]
fn a_merge_key_is_no_node() {
    let merged = "x: &x {c: }\ntopology:\n  nodes:\n    <<: *x\n    a:\n";
    assert_refused(merged, "line 4: nodes and links are not merged in");
    assert_reads(
        "x: &x {kind: linux}\ntopology:\n  nodes:\n    a:\n      <<: *x\n",
        "a:",
    );
}
