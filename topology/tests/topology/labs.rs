//! What lab people bring: containerlab, netlab, Kathará and NetBox.

use crate::reading::{assert_reads, assert_refused, assert_warns};

const PATH: &str = "a:b b:a,c c:b";
const NODES: &str = "topology:\n  nodes:\n    a:\n    b:\n    c:\n";

#[test]
fn an_interface_that_looks_like_a_number_is_a_name() {
    let links = "  links:\n  - endpoints: ['a:1', 'b:1.1']\n  - endpoints: [{node: b, interface: 0}, 'c:7']\n";
    assert_reads(&format!("{NODES}{links}"), PATH);
}

#[test]
fn misplaced_or_misspelt_links_are_an_error() {
    for (rest, line) in [
        ("links:\n- endpoints: [a:e1, b:e1]\n", 6),
        ("  lnks:\n  - endpoints: [a:e1, b:e1]\n", 6),
        ("    links:\n    - endpoints: [a:e1, b:e1]\n", 6),
        ("      links:\n      - endpoints: [a:e1, b:e1]\n", 6),
        ("  patches:\n  - endpoints: [a:e1, b:e1]\n", 7),
        (
            "  links:\n  - endpoints: [a:e1, b:e1]\nlinks:\n- endpoints: [b:e2, c:e1]\n",
            8,
        ),
    ] {
        assert_refused(
            format!("{NODES}{rest}"),
            &format!("line {line}: the links in"),
        );
    }
    assert_reads(
        &format!("x: &x\n  endpoints: [a:e1, b:e1]\n{NODES}  links: [*x]\n"),
        "a:b b:a c:",
    );
    assert_refused(
        format!("{NODES}  links:\n  - endpoint: [a:e1, b:e1]\n"),
        "needs two endpoints",
    );
    assert_refused(
        r#"{"nodes": [{"id": "a", "links": ["b"]}, {"id": "b"}], "links": []}"#,
        "would be lost",
    );
    for netlab in [
        "nodes: [a, b]\nlink: [a-b]\n",
        "nodes:\n  a:\n  b:\n  links: [a-b]\n",
    ] {
        assert_refused(netlab, "would be lost");
    }
}

#[test]
fn a_template_is_named() {
    for template in [
        "topology:\n  nodes:\n{{- range $i := seq 1 3 }}\n    n{{ $i }}:\n{{- end }}\n",
        "{{- $n := 3 }}\ntopology:\n  nodes:\n    a:\n",
        "topology:\n  nodes:\n    n{{ .i }}:\n",
    ] {
        assert_refused(template, "containerlab template");
    }
    assert_reads(
        "topology:\n  nodes:\n    a:\n      image: {{ .image }}\n",
        "a:",
    );
}

#[test]
fn topology_data_is_read_in_its_old_and_its_new_form() {
    let lab = |links: &str| {
        format!(
            r#"{{"type": "clab", "nodes": {{"a": {{}}, "b": {{}}, "c": {{}}}}, "links": [{links}]}}"#
        )
    };
    let ends =
        |a, z| format!(r#"{{"a": {{"node": "{a}", "interface": "1"}}, "z": {{"node": "{z}"}}}}"#);
    let both = format!(r#"{}, {{"endpoints": {}}}"#, ends("a", "b"), ends("b", "c"));
    assert_reads(&lab(&both), PATH);
    let leaving = format!(
        r#"{both}, {}, {{"endpoints": {{"a": {{"node": "a"}}}}}}"#,
        ends("a", "host")
    );
    assert_warns(lab(&leaving), PATH, "left out: 2");
    assert_refused(lab(&ends("a", "d")), "a link ends at \"d\"");
    assert_refused(lab(r#"{"endpoint": {}}"#), "needs the ends a and z");
}

#[test]
fn netlab_has_many_ways_to_write_a_link() {
    for links in [
        "links: [a-b, b - c]",
        "links:\n- [a, b]\n- b:\n    ipv4: 10.0.0.1/30\n  c:\n  ospf: {cost: 5}\n  vlan.access: red\n  mtu: 1500",
        "links:\n- interfaces: [{node: a, ifindex: 7}, b]\n- b.ipv4: false\n  b.ipv6: true\n  c:",
        "links:\n  core: [a-b]\n  edge:\n    west: [b-c]",
        "links:\n- group: core\n  members: [a-b, [b, c]]\n- {a: , c: , disable: true}",
        "links:\n- lag.members: [a-b]\n- lag: {members: [b-c]}",
        "vlans:\n  red:\n    links: [a-b]\nvrfs.blue.links: [b-c]",
    ] {
        assert_reads(
            &format!("---\nprovider: clab\nnodes: [a, b, c]\n{links}\n"),
            PATH,
        );
    }
}

#[test]
fn netlab_has_many_ways_to_make_a_node() {
    for nodes in [
        "nodes:\n  a: {device: frr}\n  b:\n  c.device: eos\n  c.id: 3",
        "nodes:\n- name: a\n- b\n- c",
        "groups:\n  _auto_create: true\n  left: {members: [a, b]}\n  all: {members: [left, c]}",
    ] {
        assert_reads(&format!("{nodes}\nlinks: [a-b, b-c]\n"), PATH);
    }
}

#[test]
fn netlab_mistakes_are_named_with_their_line() {
    for (rest, cause) in [
        ("links: [a-d]", "a link ends at \"d\""),
        ("links: [{a: , d: }]", "a link ends at \"d\""),
        ("links: [{a: , d: {ipv4: false}}]", "a link ends at \"d\""),
        ("links: [{source: a, target: b}]", "this link names no node"),
        ("links: {a: , b: }", "links must be a list"),
        ("fabric.leafs: 4", "netlab makes further nodes"),
        ("links: &x {<<: *x}", "aliases repeat"),
        ("links: &x [{members: *x}]", "nesting is deeper"),
    ] {
        assert_refused(
            format!("nodes: [a, b]\n{rest}\n"),
            &format!("line 2: {cause}"),
        );
    }
}

#[test]
fn a_segment_of_three_becomes_a_node_and_one_of_one_is_left_out() {
    for (file, name) in [
        ("nodes: [a, b, c]\nlinks: [a-b-c, a]\n", "lan1"),
        ("a[0]=S\na[1]=X\nb[0]=S\nc[0]=S\n", "S"),
        ("a[0]=a\na[1]=X\nb[0]=a\nc[0]=a\n", "a-1"),
        (
            "Termination A,Termination B,Device A,Device B\ne1,\"e1,e1\",a,\"b,c\"\ne2,Circuit 7,a,\n",
            "cable1",
        ),
    ] {
        let star = format!("a:{name} b:{name} c:{name} {name}:a,b,c");
        assert_warns(
            file,
            &star,
            &format!("like a switch: 1 from here on, the first named \"{name}\""),
        );
        assert_warns(file, &star, "left out: 1");
    }
}

#[test]
fn katharas_interfaces_give_the_order_of_the_ports() {
    let lab = "LAB_NAME=\"x, y\"\n# routers\nb[1]=\"A\"\nb[0]='B/02:42:ac:11:00:02' # fixed\nb[image]=\"kathara/frr\"\n\
               b[sysctl]=\"net.x=1\"\na[0]=A\nc[0]=B\nd[ipv6]=false\n";
    assert_reads(lab, "b:c,a a:b c:b d:");
    assert_warns(
        "a[0]=X\na[2]=A\na[1]=B\nb[0]=A\nc[0]=B\n",
        "a:c,b b:a c:a",
        "left out",
    );
    assert_refused(
        "a[0]=A\na[0]=B\n",
        "line 2: \"a[0]=B\" connects an interface for the second",
    );
    assert_refused("a[0]=A\nb[O]=A\n", "line 2: \"b[O]=A\" names no interface");
    assert_refused("a[0]=A\nb(0)=A\n", "line 2: \"b(0)=A\" is no line");
}

#[test]
fn netboxs_cables_join_devices() {
    for file in [
        "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name\na,dcim.interface,1,b,dcim.interface,1\nb,dcim.interface,2,c,dcim.interface,1\n",
        "ID,Label,Termination A,Termination B,Status,Device A,Device B,Site A,Site B\n1,,1,1.1,Connected,a,b,x,x\n2,,2,1,Connected,b,c,x,y\n",
        "Label,Side A,Termination A,Side B,Termination B\n#1,a,e1,b,e1\n#2,b,e2,c,e1\n",
    ] {
        assert_reads(file, PATH);
    }
    let header = "Device A,Termination A,Site A,Device B,Termination B,Site B";
    assert_reads(
        &format!("{header}\nDevice 1,1,x,Device 2,1,x\nDevice 2,2,x,Device 1,2,x\n"),
        "Device 1:Device 2,Device 2 Device 2:Device 1,Device 1",
    );
    assert_warns(
        format!("{header}\na,1,x,b,1,x\nB,2,x,a,2,x\n"),
        "a:b,B b:a B:a",
        "spell them alike",
    );
    assert_refused(
        format!("{header}\nsw,1,x,sw,1,y\n"),
        "two sites have a device named \"sw\"",
    );
    assert_refused(
        "ID,Termination A,Termination B\n1,eth0,eth0\n",
        "add the columns Device A and Device B",
    );
}
