use rdv_topology::limits::{MAX_FILE_BYTES, MAX_NESTING};
use rdv_topology::{LoadOptions, load};

use crate::reading::{assert_refused, read};

fn nested(depth: usize) -> [String; 4] {
    let nest = |open: &str, close: &str| format!("{}{}", open.repeat(depth), close.repeat(depth));
    [
        format!("graph {{ a {} }}", nest("{", "}")),
        format!("graph [ node [ id a ] {} ]", nest("k [", "]")),
        format!(
            "<graphml><graph><node id='a'/>{}</graph></graphml>",
            nest("<k>", "</k>")
        ),
        format!("topology:\n  nodes: {{a: }}\nk:\n{}x\n", "- ".repeat(depth)),
    ]
}

#[test]
fn nesting_is_read_up_to_the_limit_and_refused_beyond() {
    nested(MAX_NESTING - 2)
        .iter()
        .for_each(|file| assert_eq!(read(file).node_count(), 1));
    nested(100_000)
        .iter()
        .for_each(|file| assert_refused(file, "nesting is deeper than the limit"));
}

#[test]
fn deep_json_does_not_overflow_the_stack() {
    let deep = format!("{}{}", "[".repeat(100_000), "]".repeat(100_000));
    assert_refused(
        format!("{{\"nodes\": [{deep}], \"links\": []}}"),
        "this is no node",
    );
}

#[test]
fn a_small_file_cannot_ask_for_a_huge_graph() {
    let nodes: String = (0..5000).map(|node| format!("{node} ")).collect();
    assert_refused(
        format!("graph {{ {{{nodes}}} -- {{{nodes}}} }}"),
        "more links than the limit",
    );
    assert_refused(
        format!("graph {{ node [label={}] {nodes} }}", "x".repeat(5000)),
        "longer than the limit",
    );
}

#[test]
fn a_file_over_the_limit_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(MAX_FILE_BYTES + 1).unwrap();
    let error = load(file.path().to_str().unwrap(), &LoadOptions::default()).unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with("larger than the limit of 1 GiB"),
        "{error}"
    );
}
