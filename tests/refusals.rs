//! Bad input gets one sentence and exit status 2, before any daemon starts.

use std::{fs, process::Command};

use crate::harness::{Run, rdv};

#[test]
fn a_run_that_makes_no_sense_is_refused_alike_by_run_and_simulate() {
    for (arguments, cause) in [
        ("ring:8 5@0", "two agents"),
        ("ring:8", "two agents"),
        ("ring:8 5@0 5@1", "label 5"),
        ("ring:8 0@0 5@1", "label"),
        ("ring:8 9223372036854775808@0 5@1", "label"),
        ("ring:8 5@0 12@1 --labels 8", "--labels"),
        ("ring:8 5@0 12@9", "no node"),
        ("ring:8 5@0 twelve", "LABEL@NODE"),
        (
            "ring:8 5@0 2@1+x",
            "the delay of agent 2, \"x\", is not a number",
        ),
        ("ring:8 5@0 2@1+-3", "\"-3\", is not a number"),
        ("ring:8 5@0 2@1+1+2", "no node \"1+1\""),
        ("path:1 5@0 12@0", "node"),
        ("no-such-file.graphml 5@0 12@1", "no-such-file.graphml"),
        (
            "ring:8 5@0 9223372036854775807@1 --algorithm cheap",
            "overflow",
        ),
        ("ring:8 5@0 12@1+18446744073709551615", "overflow"),
        ("ring:8 5@0 12@1+1 --simultaneous", "--simultaneous"),
        ("ring:8 5@0 12@1 --algorithm quick", "quick"),
        (
            "ring:8 5@0 12@1 --algorithm missing.rhai",
            "missing.rhai: there is no such file",
        ),
        ("ring:8 5@0 12@1 mine.rhai", "goes after --algorithm"),
        ("ring:8 5@0 12@1 --max-cost 3", "--max-cost"),
        ("path:4 5@0 12@1 --explore ring", "oriented ring"),
        ("ring:8 5@0 12@1 --carry 7=Cargo.toml", "agent 7"),
        ("ring:8 5@0 12@1 --carry 5=/dev/zero", "16 MiB"),
        (
            "ring:8 5@0 12@1 --trace no/such/folder/moves",
            "no/such/folder/moves",
        ),
    ] {
        let error = rdv(&format!("simulate {arguments}")).refuse(cause);
        assert!(
            error.starts_with("error: ") && error.lines().count() <= 2,
            "{error}"
        );
        // With -v, a daemon that had started would have said so.
        assert_eq!(rdv(&format!("run -v {arguments}")).refuse(cause), error);
    }
}

#[test]
fn an_unknown_node_gets_the_nearest_names_and_an_ambiguous_one_its_candidates() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let node = |id, label| format!(r#"<node id="{id}"><data key="k">{label}</data></node>"#);
    let nodes = [node("a", "Harbour"), node("b", "Mill"), node("c", "Mill")].concat();
    let links = r#"<edge source="a" target="b"/><edge source="b" target="c"/>"#;
    let key = r#"<key id="k" for="node" attr.name="label"/>"#;
    fs::write(
        &file,
        format!(
            r#"<graphml>{key}<graph edgedefault="undirected">{nodes}{links}</graph></graphml>"#
        ),
    )
    .unwrap();
    rdv("run")
        .arg(file.path())
        .args(["1@Harbor", "2@b"])
        .refuse("\"Harbour\"");
    rdv("run")
        .arg(file.path())
        .args(["1@a", "2@mill"])
        .refuse(r#""b", "c""#);
    rdv("run")
        .arg(file.path())
        .args(["1@harbour", "2@c"])
        .succeed();
}

#[test]
fn more_daemons_than_the_machine_allows_are_refused() {
    let script = "ulimit -n 100 && exec \"$0\" run ring:200 1@0 2@1";
    Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_rdv")])
        .refuse("200 daemons need 264 open files");
}

#[test]
fn a_refused_run_leaves_an_earlier_trace_alone() {
    let trace = tempfile::NamedTempFile::new().unwrap();
    fs::write(&trace, "earlier").unwrap();
    rdv("run ring:8 5@0 5@1 --trace")
        .arg(trace.path())
        .refuse("label 5");
    assert_eq!(fs::read_to_string(&trace).unwrap(), "earlier");
}

#[test]
fn an_output_never_replaces_an_input_or_another_output() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("net.dot", "graph { 0 -- 1 }"),
        ("mine.rhai", "fn step(view) { halt() }"),
    ];
    files
        .iter()
        .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    for arguments in [
        "simulate net.dot 1@0 2@1 --html ./net.dot",
        "run ring:3 1@0 2@1 --algorithm mine.rhai --trace mine.rhai",
        "launch 1@0 2@1 --carry 1=net.dot --trace net.dot",
        "simulate ring:3 1@0 2@1 --trace out --html out",
        "tradeoff net.dot --labels 4 --svg net.dot",
    ] {
        rdv(arguments)
            .current_dir(&folder)
            .refuse("would overwrite");
    }
    rdv("simulate ring:3 1@0 2@1 --trace -")
        .current_dir(&folder)
        .refuse("/dev/stdout");
    for (name, text) in files {
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}

#[test]
fn a_configuration_that_is_wrong_is_refused_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let server = "[server]\nlisten = \"127.0.0.1:0\"\n";
    let entry = |name, link| {
        format!("[[nodes]]\nname = \"{name}\"\nid = \"n{name}\"\nlinks = [\"{link}\"]\n")
    };
    let clock = format!("topology = \"path:2\"\nstore = \"runs.db\"\n{server}");
    for (command, config, cause) in [
        ("node", String::new(), "missing field `id`"),
        (
            "node",
            format!("id = \"n\"\nclock = \"nowhere\"\n{server}"),
            "HOST:PORT",
        ),
        (
            "node",
            "id = \"n\"\nclock = \"127.0.0.1:1\"\n[server]\nlisten = \"0.0.0.0:0\"".into(),
            "--insecure",
        ),
        (
            "clock",
            format!("{clock}{}", entry(0, "l")),
            "node \"1\" has no entry",
        ),
        (
            "clock",
            format!("{clock}{}{}", entry(0, "l"), entry(1, "m")),
            "are one link",
        ),
    ] {
        fs::write(folder.path().join("config.toml"), config).unwrap();
        rdv(&format!("{command} --config config.toml"))
            .current_dir(&folder)
            .refuse(cause);
    }
}
