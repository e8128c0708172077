//! The rules for ports and directions, which all formats share.

use rdv_topology::{LoadOptions, load_bytes};

use crate::reading::{assert_reads, assert_refused, assert_warns, outline};

/// The links a–b and a–c in each format, with these ports at a. The second link is on line 3.
fn in_every_format(first: &str, second: &str) -> [String; 5] {
    [
        format!("graph {{\na:\"{first}\" -- b\na:\"{second}\" -- c }}"),
        format!("source,target,source_port\na,b,{first}\na,c,{second}\n"),
        format!(
            "graph [ node [ id a ] node [ id b ] node [ id c ]\n\
             edge [ source a target b source_port {first} ]\nedge [ source c target a target_port {second} ] ]"
        ),
        format!(
            "{{\"links\": [\n{{\"source\": \"a\", \"target\": \"b\", \"source_port\": \"{first}\"}},\n\
             {{\"source\": \"a\", \"target\": \"c\", \"source_port\": \"{second}\"}}]}}"
        ),
        format!(
            "<graphml><graph><node id='a'/><node id='b'/><node id='c'/>\n\
             <edge source='a' target='b' sourceport='{first}'/>\n\
             <edge source='a' target='c'><data key='source_port'>{second}</data></edge></graph></graphml>"
        ),
    ]
}

#[test]
fn numbered_ports_are_kept() {
    for file in [in_every_format("1", "0"), in_every_format("1.0", "0.0")].concat() {
        assert_reads(&file, "a:c,b b:a c:a");
    }
}

#[test]
fn named_ports_take_the_free_numbers_in_file_order() {
    in_every_format("eth9", "eth1")
        .iter()
        .for_each(|file| assert_reads(file, "a:b,c b:a c:a"));
    in_every_format("eth9", "0")
        .iter()
        .for_each(|file| assert_reads(file, "a:c,b b:a c:a"));
}

#[test]
fn a_gap_or_a_duplicate_names_the_node_the_line_and_the_way_out() {
    for (second, problem) in [
        ("2", "node \"a\" has port 2, which leaves a gap"),
        ("0", "node \"a\" has port 0 twice"),
        ("-1", "node \"a\" has a negative or huge port"),
        ("99999999999", "node \"a\" has a negative or huge port"),
        ("0.5", "port \"0.5\" is not a whole number"),
    ] {
        for file in in_every_format("0", second) {
            assert_refused(&file, &format!("net, line 3: {problem}"));
            assert_refused(&file, "--ignore-ports");
            let mut options = LoadOptions::default();
            options.ignore_ports = true;
            assert_eq!(
                outline(&load_bytes(file.as_bytes(), "net", &options).unwrap().graph),
                "a:b,c b:a c:a"
            );
        }
    }
}

#[test]
fn opposite_directed_links_are_one_link_with_a_warning() {
    for file in [
        "digraph { a -> b -> a; b -> c }",
        "graph [ node [ id a ] node [ id b ] node [ id c ] edge [ source a target b ]
            edge [ source b target a ] edge [ source b target c ] directed 1 ]",
        r#"{"directed": true, "links": [["a", "b"], ["b", "a"], ["b", "c"]]}"#,
        "<graphml><graph edgedefault='directed'><node id='a'/><node id='b'/><node id='c'/>
            <edge source='a' target='b'/><edge source='b' target='a'/><edge source='b' target='c'/></graph></graphml>",
        "a,b\nb,c\nb,a\nc,b\n",
        "a -> b\nb -> a\nb -> c\n",
    ] {
        assert_warns(file, "a:b b:a,c c:b", "directions are ignored");
    }
}

#[test]
fn each_directed_link_is_answered_at_most_once() {
    assert_warns(
        "digraph { a -> b; a -> b; b -> a; a -> a }",
        "a:b,b,a,a b:a,a",
        "1 pair",
    );
}

#[test]
fn opposite_links_with_other_ports_are_two_links() {
    assert_warns("digraph { a:0 -> b:0; b:0 -> a:0 }", "a:b b:a", "1 pair");
    assert_warns(
        "digraph { a:0 -> b:1; b:0 -> a:1 }",
        "a:b,b b:a,a",
        "directions are ignored",
    );
    assert_reads(
        "source,source_port,target,target_port\na,0,b,1\nb,0,a,1\n",
        "a:b,b b:a,a",
    );
}

#[test]
fn a_table_with_only_some_links_both_ways_has_parallel_links() {
    assert_reads("a,b\nb,a\nb,c\n", "a:b,b b:a,a,c c:b");
}
