//! A table is read silently only when nothing speaks for another reading.

use rdv_topology::{Format, LoadOptions, load_bytes};

use crate::reading::{assert_reads, assert_refused, assert_warns, try_read};

const PATH: &str = "a:b b:a,c c:b";

#[test]
fn each_sign_of_another_reading_is_named_and_a_flag_settles_it() {
    for (file, sign) in [
        ("e 1 2\ne 2 3\n", "\"e\" looks like a keyword"),
        ("1 => 2\n3 => 4\n", "\"=>\" looks like a keyword"),
        ("a\tpp\tb\nb\tpp\tc\n", "\"pp\" looks like a keyword"),
        ("a;b;c\nc;d;e\n", "--format adjlist"),
        ("0 1 2\n1 2 3\n2 3 4\n3 4 0\n4 0 1\n", "--format adjlist"),
        ("1 2 3 -1\n2 1 3 -1\n3 1 2 -1\n", "--format adjlist"),
        ("0,5,6\n1,6,7\n2,7,5\n", "the numbers of the rows"),
        ("4 3 1\n1 2 5\n2 3 5\n3 4 6\n", "the numbers of nodes"),
        ("10 2\n0 1\n1 2\n", "the numbers of nodes"),
        ("3 3\n1 2\n2 3\n3 1\n0 0\n", "the numbers of nodes"),
        ("0 1 2 3\n", "--format adjlist"),
        ("1 2 3\n0 2 3\n0 1 3\n0 1 2\n", "they list each other"),
        ("3 2 0 1 1 2\n3 2 0 2 1 2\n", "counts what follows"),
        ("1 0.5 0.25\n2 0.75 1\n", "a table of nodes"),
        ("r1:e1 r2:e1\nr2:e2 r3:e1\n", "a device and its interface"),
        (
            "from,to\nr1-e1,r2-e1\nr2-e2,r3-e1\n",
            "a device and its interface",
        ),
        ("a -> b, c\nb -> d, c\n", "some other notation"),
        ("1 2\n2 (3\n", "some other notation"),
    ] {
        let warnings = try_read(file).unwrap().warnings;
        assert!(
            warnings.iter().any(|it| it.contains(sign)),
            "{file}: {warnings:?}"
        );
        let mut options = LoadOptions::default();
        options.format = Some(Format::EdgeList);
        let settled = load_bytes(file.as_bytes(), "net", &options).unwrap();
        assert!(!settled.warnings.concat().contains("--format"), "{file}");
    }
}

#[test]
fn ordinary_tables_raise_no_doubt() {
    for file in [
        "0 1 1\n1 2 1\n2 0 1\n",
        "0 1 2\n1 2 7\n2 3 1\n",
        "# edges\n1 2\n2 3\n",
        "# 1\n1 2\n1 3\n# 2\n2 3\n",
        "hub a 1\nhub b 2\nhub c 1\n",
        "a,b,fibre\nb,c,copper\n",
        "Room 1,Room 2\nRoom 1,Room 3\n",
        "New York,Los Angeles,5\nSan Jose,Los Angeles,7\n",
        "a,b,note: old\nb,c,note: new\n",
        "1 2 10:30\n2 3 10:45\n",
        "fe80::1 fe80::2\nfe80::2 fe80::3\n",
        "10.0.0.1 10.0.0.2\n10.0.0.2 10.0.0.3\n",
        "p q 3\nq r 1\n",
        "1 2\n#2 3\n2 4\n",
    ] {
        assert_eq!(try_read(file).unwrap().warnings, [""; 0], "{file}");
    }
}

#[test]
fn a_table_that_says_it_is_directed_is_directed() {
    for file in [
        "# Directed graph (each unordered pair of nodes is saved once): x.txt\n# FromNodeId\tToNodeId\na\tb\nb\ta\nb\tc\n",
        "Directed graph\nsource,target\na,b\nb,a\nb,c\n",
        "% asym unweighted\na b\nb a\nb c\n",
        "Source,Target,Type,Weight\na,b,Directed,1\nb,a,Directed,1\nb,c,Undirected,1\n",
        "source,target,directed\na,b,true\nb,a,true\nb,c,false\n",
    ] {
        assert_warns(file, PATH, "1 pair of opposite links");
    }
    for start in [
        "# Undirected graph, made from a directed one",
        "# not directed",
        "# directed: false",
    ] {
        assert_reads(&format!("{start}\na b\nb a\nb c\n"), "a:b,b b:a,a,c c:b");
    }
    assert_reads(
        "Source,Target,Type\na,b,Undirected\nb,a,Undirected\nb,c,Undirected\n",
        "a:b,b b:a,a,c c:b",
    );
}

#[test]
fn a_name_may_hold_a_comma_or_be_a_tuple() {
    assert_reads(
        "Ulm,+DE Rom,+IT 2\nRom,+IT Bern 1.5\n",
        "Ulm,+DE:Rom,+IT Rom,+IT:Ulm,+DE,Bern Bern:Rom,+IT",
    );
    assert_reads("0,0 0,1\n0,1 1,1\n", "0,0:0,1 0,1:0,0,1,1 1,1:0,1");
    assert_warns(
        "U,1 R,2 2\nU,1 B,3 1\n",
        "U,1:R,2,B,3 R,2:U,1 B,3:U,1",
        "cut at spaces",
    );
    for separator in [",", ", ", " ", ";", "\t"] {
        let file =
            "((0, 0), 'a')|(1, 0)|{'w': 1, 'x': 2}\n(1, 0)|[2, 0]|{}\n".replace('|', separator);
        assert_reads(
            &file,
            "((0, 0), 'a'):(1, 0) (1, 0):((0, 0), 'a'),[2, 0] [2, 0]:(1, 0)",
        );
    }
    assert_reads(
        "source,target\n(0, 0),(0, 1)\n",
        "(0, 0):(0, 1) (0, 1):(0, 0)",
    );
}

#[test]
fn a_name_that_begins_like_a_comment_is_not_lost_in_silence() {
    assert_warns(
        "a #b\n#b c\nc a\n",
        "a:#b,c #b:a c:a",
        "line 2: this is taken for a comment",
    );
    assert_warns("#b c {}\nc a {}\n", "c:a a:c", "if \"#b\" is a node");
}

#[test]
fn the_index_of_a_data_frame_is_no_node() {
    assert_reads(",0,1\n0,7,8\n1,8,9\n", "7:8 8:7,9 9:8");
    assert_reads(",0,1\n0,3,4\n1,4,5\n", "3:4 4:3,5 5:4");
    assert_reads("Unnamed: 0,0,1\n0,a,b\n1,b,c\n", PATH);
    assert_reads(",0,1,2\n0,a,b,1\n1,b,c,1\n", PATH);
    assert_reads(",0,1,2\n3,a,b,0.5\n9,b,c,1\n", PATH);
    assert_warns(
        "\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",\"c\"\n",
        PATH,
        "from \"V1\" to \"V2\"",
    );
    assert_refused(",0,1\n0,0,1\n1,1,0\n", "adjacency matrix");
}
