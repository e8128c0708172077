use rdv_topology::NodeId;

use crate::reading::{HARBOURS, assert_reads, assert_refused, read};

fn graphml(keys: &str, elements: &str) -> String {
    format!("<graphml>{keys}<graph edgedefault='undirected'>\n{elements}</graph></graphml>")
}

#[test]
fn a_key_without_a_name_is_known_by_its_id() {
    let keys = "<key id='label' for='node'/><key id='d1' for='node'/>";
    let node = "<node id='a'><data key='d1'>other</data><data key='label'>Ay</data></node>";
    assert_reads(&graphml(keys, node), "a=Ay:");
}

#[test]
fn the_label_of_an_edge_or_a_graph_is_no_nodes() {
    let keys = "<key id='k' for='edge' attr.name='label'><default>road</default></key>";
    let elements = "<data key='label'>net</data><node id='a'/><edge source='a' target='a'><data key='k'>x</data></edge>";
    assert_reads(&graphml(keys, elements), "a:a,a");
}

#[test]
fn a_keys_default_applies_where_there_is_no_value() {
    let keys = "<key id='p' for='edge' attr.name='source_port'><default>0</default></key>";
    let elements = "<node id='a'/><node id='b'/><edge source='b' target='a'><data key='p'>1</data></edge><edge source='b' target='b'/>";
    assert_reads(&graphml(keys, elements), "a:b b:b,a,b");
}

#[test]
fn text_may_have_references_cdata_and_lines_of_its_own() {
    let node = "<node id='a&lt;&#98;'><data key='label'>\n  R&D <![CDATA[<&amp;>]]> &#xe9;\n</data></node>";
    assert_reads(&graphml("", node), "a<b=R&D <&amp;> é:");
}

#[test]
fn a_group_is_a_node_only_if_a_link_ends_at_it() {
    let groups = "<node id='g'><graph><node id='h'><graph><node id='a'><data key='label'>Ay</data></node></graph></node></graph></node>";
    assert_reads(
        &graphml("", &format!("{groups}<edge source='a' target='h'/>")),
        "h:a a=Ay:h",
    );
}

#[test]
fn positions_are_places_on_earth_or_centres_in_a_drawing() {
    let node =
        "<node id='a'><data key='Latitude'>52.5</data><data key='Longitude'>-4</data></node>";
    assert_eq!(
        read(graphml("", node)).node(NodeId(0)).position,
        Some((-4.0, 52.5))
    );
    assert_eq!(
        read(HARBOURS[0].1).node(NodeId(1)).position,
        Some((12.0, -21.0))
    );
}

#[test]
fn entities_are_not_expanded_and_no_other_file_is_read() {
    let labelled = graphml("", "<node id='a'><data key='label'>&b;</data></node>");
    for declaration in [
        "<!ENTITY a 'ha'><!ENTITY b '&a;&a;&a;'>",
        "<!ENTITY b SYSTEM 'label.txt'>",
    ] {
        assert_refused(
            format!("<!DOCTYPE graphml [{declaration}]>{labelled}"),
            "declares XML entities",
        );
    }
    assert_refused(
        graphml("", "<locator href='rest.graphml'/>"),
        "line 2: <locator> refers to another file",
    );
    assert_reads(
        &format!(
            "<!DOCTYPE graphml SYSTEM 'graphml.dtd'>{}",
            graphml("", "<node id='a'/>")
        ),
        "a:",
    );
}

#[test]
fn mistakes_are_named_with_their_line() {
    assert_refused(
        graphml("", "<node id='a'/><edge source='a' target='b'/>"),
        "line 2: a link ends at \"b\"",
    );
    assert_refused(
        graphml("", "<node id='a'/><node id='a'/>"),
        "line 2: a second node",
    );
    assert_refused(graphml("", "<node/>"), "line 2: this node has no id");
    assert_refused(
        graphml("", "<node id=a/>"),
        "line 2: <node> has an attribute",
    );
    assert_refused(
        graphml("", "<node id='a'>"),
        "line 2: this is not valid XML",
    );
    assert_refused(graphml("", "<hyperedge/>"), "line 2: a <hyperedge>");
    assert_refused(graphml("", "</graph><graph>"), "line 2: a second graph");
    assert_refused(
        graphml(
            "",
            "<node id='a'/><edges><edge source='a' target='a'/></edges>",
        ),
        "line 2: this <edge> is out of place",
    );
}

#[test]
fn a_misspelt_edge_is_not_skipped() {
    assert_refused(
        "<graphml><graph><node id='a'/>\n<link source='a' target='a'/></graph></graphml>",
        "line 2: the link in this <link> would be lost",
    );
}
