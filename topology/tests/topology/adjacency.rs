//! Adjacency lists, tables under their counts, and Python's pairs.

use rdv_topology::{LoadOptions, load_bytes};

use crate::reading::{assert_reads, assert_refused, assert_warns, outline, read_as};

const PATH: &str = "a:b b:a,c c:b";
const BANNER: &str = "#make.py\n# GMT Mon Jan  5 10:00:00 2026\n# \n";

#[test]
fn the_order_of_a_list_gives_the_ports() {
    let ring = "0:1,3 1:2,0 2:3,1 3:0,2";
    for file in [
        "0 1 3\n1 2 0\n2 3 1\n3 0 2\n",
        "0,1,3\n1,2,0\n2,3,1\n3,0,2\n",
        "0\t1,3\n1\t2,0\n2\t3,1\n3\t0,2\n",
        "0 1,3\n1 2,0\n2 3,1\n3 0,2\n",
        "0 -> 1 3\n1 -> 2 0\n2 -> 3 1\n3 -> 0 2\n",
        "# a ring\n0: 1 3\n1: 2 0 # turned\n2: 3 1\n3: 0 2\n",
        "0:1,3\n1:2,0\n2:3,1\n3:0,2\n",
        "0: [1, 3]\n1: [2, 0]\n2: [3, 1]\n3: [0, 2]\n",
        "\nGraph 1, order 4.\n  0 : 1\n  3;\n  1 : 2 0;\n  2 : 3 1;\n  3 : 0 2;\n",
        "4\n0: 1 3\n1: 2 0\n2: 3 1\n3: 0 2\n",
        r#"{"nodes": [{"id": 0}, {"id": 1}, {"id": 2}, {"id": 3}], "adjacency":
            [[{"id": 1}, {"id": 3}], [{"id": 2}, {"id": 0}], [{"id": 3}, {"id": 1}], [{"id": 0}, {"id": 2}]]}"#,
    ] {
        assert_reads(file, ring);
        assert_reads(&file.replace('\n', "\r\n"), ring);
    }
    let mut options = LoadOptions::default();
    options.ignore_ports = true;
    let loaded = load_bytes(b"0: 1 2\n1: 2 0\n2: 0 1\n", "net", &options).unwrap();
    assert_eq!(outline(&loaded.graph), "0:1,2 1:0,2 2:0,1");
}

#[test]
fn a_list_may_have_loops_parallel_links_and_lone_nodes() {
    assert_reads("a: b a b\nb: a a\nc:\n", "a:b,a,a,b b:a,a c:");
    assert_reads(
        "Le Havre: St Malo, Brest\nBrest: Le Havre\nSt Malo: Le Havre\n",
        "Le Havre:St Malo,Brest Brest:Le Havre St Malo:Le Havre",
    );
}

#[test]
fn a_slip_in_a_list_is_pointed_out() {
    assert_refused(
        "1: 2 3\n2 1 3\n3: 1 2\n",
        "line 2: expected a node, a colon",
    );
    assert_warns("a: b\nB: a\n", "a:b,B B:a b:a", "spell them alike");
}

#[test]
fn networkx_lists_each_link_once() {
    assert_reads("a b\nb c\nc\n", PATH);
    assert_reads(&format!("{BANNER}b a c\na\nc\nd\n"), "b:a,c a:b c:b d:");
    assert_reads(&format!("{BANNER}a\nb\n"), "a: b:");
    assert_reads(
        "(0, 0) (1, 0) (0, 1)\n(0, 1)\n(1, 0)\n",
        "(0, 0):(1, 0),(0, 1) (0, 1):(0, 0) (1, 0):(0, 0)",
    );
    assert_reads("a 1\nb {'w': 2, 'x': 3}\nb 1\nc {}\nc 0\n", PATH);
    assert_reads(&format!("{BANNER}1 0\n2 0\n"), "1: 2:");
    assert_refused("a 1\nb {}\nb 2\nc {}\n", "line 3: fewer neighbours follow");
    assert_warns("a b\nb a c\nc\n", PATH, "directions are ignored");
}

#[test]
fn a_flag_or_an_extension_makes_rows_lists() {
    assert_eq!(read_as("adjlist", "1 2 3\n"), "1:2,3 2:1 3:1");
    assert_eq!(read_as("adjlist", "1:2,3\n"), "1:2,3 2:1 3:1");
    let loaded = load_bytes(b"1 2 3\n", "net.adjlist", &LoadOptions::default()).unwrap();
    assert_eq!(outline(&loaded.graph), "1:2,3 2:1 3:1");
    assert_eq!(
        read_as("edgelist", "0 1 2\n1 0 2\n2 0 1\n"),
        "0:1,1,2 1:0,0 2:0"
    );
}

#[test]
fn what_stands_above_a_list_is_no_node() {
    for title in ["3", "3 3", "Triangle", "node neighbours"] {
        assert_warns(
            format!("{title}\n0 1 2\n1 0 2\n2 0 1\n"),
            "0:1,2 1:0,2 2:0,1",
            "is taken for a title",
        );
    }
    assert_warns("Nodes: 2\n1: 2\n2: 1\n", "1:2 2:1", "is taken for a title");
    assert_warns(
        "name: x\nversion: y\n",
        "name:x version:y x:name y:version",
        "no neighbour, such as \"x\", has a line",
    );
    assert_refused(
        "Graph 1, order 1.\n 0 : ;\nGraph 2, order 1.\n 0 : ;\n",
        "line 3: a second graph",
    );
}

#[test]
fn a_first_row_that_counts_the_rest_is_no_link() {
    let ring = "1:2,4 2:1,3 3:2,4 4:3,1";
    for file in [
        "4 4\n1 2\n2 3\n3 4\n4 1\n",
        "4 4\n1,2\n2,3\n3,4\n4,1\n",
        "4 4\n1 2  2 3  3 4\n4 1\n",
    ] {
        assert_reads(file, ring);
    }
    assert_reads("3 2\n2 1 7\n1 0 7\n", "0:1 1:2,0 2:1");
    assert_reads("3 2\na b\nb c\n", PATH);
    assert_warns("3 2\na b\nb a\nb c\nc b\n", PATH, "directions are ignored");
    assert_warns(
        "4 2\n0 1\n1 2\n",
        "0:1 1:0,2 2:1 3:",
        "is taken for the numbers of nodes",
    );
}

#[test]
fn a_first_row_that_may_count_the_rest_is_settled_by_a_flag() {
    let file = "3 2\n2 1\n1 0\n";
    assert_warns(
        file,
        "0:1 1:2,0 2:1",
        "--format counted or --format edgelist",
    );
    assert_eq!(read_as("counted", file), "0:1 1:2,0 2:1");
    assert_eq!(read_as("edgelist", file), "3:2 2:3,1 1:2,0 0:1");
    assert_reads("1 2\n2 3\n3 4\n", "1:2 2:1,3 3:2,4 4:3");
}

#[test]
fn a_wrong_count_is_pointed_out() {
    let file = "3 7\n0 1\n1 2\n";
    assert_warns(
        file,
        "3:7 7:3 0:1 1:0,2 2:1",
        "looks like the numbers of nodes",
    );
    let mut options = LoadOptions::default();
    options.format = "counted".parse().ok();
    let error = load_bytes(file.as_bytes(), "net", &options).unwrap_err();
    assert_eq!(
        error.to_string(),
        "net, line 1: this row promises 3 nodes and 7 links, but 2 links between 3 nodes follow"
    );
}

#[test]
fn pythons_pairs_are_read_as_it_prints_them() {
    for file in [
        "[('a', 'b'), ('b', 'c')]\n",
        "[[\"a\", \"b\"], [\"b\", \"c\"]]",
        "EdgeView([('a', 'b'), ('b', 'c')])",
        "{('a', 'b', 2.5), ('b', 'c', 1)}",
        "# ours\nedges = [\n  # it's first\n  ('a', 'b', {'note': 'x), ('}),\n  (np.str_('b'), 'c', 0, {}),\n]\n",
        "(('a', 'b'), ('b', 'c'))",
        "('a', 'b')\n('b', 'c')\n",
    ] {
        assert_reads(file, PATH);
    }
    assert_reads("[((0, 0), (0, 1))]", "(0, 0):(0, 1) (0, 1):(0, 0)");
    assert_reads(
        r#"[("O'Hare #1", 'a\'"b')]"#,
        "O'Hare #1:a'\"b a'\"b:O'Hare #1",
    );
    assert_refused("[(0, 1),\n(1, 2", "never closed");
    assert_refused("[(0, 1),\n(1,)]", "line 2: expected a pair");
    assert_refused("[(0, 1) (1, 2)]", "is a comma missing?");
    assert_refused("[[0, 1, 1], [1, 0, 0], [1, 0, 0]]", "expected a pair");
    assert_refused("[(0, 1)]\n[(1, 2)]", "line 2: a second graph");
}
