//! `--store` and `--clocks` on `deploy`, which connects to no database.

use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use rdv_clock_sync::ClockConfig;
use rdv_node_daemon::NodeConfig;

use super::{contents, deploy};
use crate::{
    harness::{Cluster, Run, rdv},
    readings::put,
};

const URL: &str = "postgres://rdv@db.invalid:5432/lab";
const SECRET: &str = "postgres://rdv:s3cr%40t@db.invalid:5432/lab";
const COMPOSE: &str = "deploy compose ring:3 --out out --image rdv:test";
const HOSTS: &str = "deploy hosts ring:3 --out out --inventory hosts.toml";
const AUTHORITY: &str = "-----BEGIN CERTIFICATE-----\n";

fn with_two_hosts() -> Cluster {
    let cluster = Cluster::new("ring:3");
    put(&cluster, "hosts.toml", "clock = ['a', 'b']\ndefault = 'b'");
    cluster
}

fn holders_of_the_password(out: &Path) -> Vec<String> {
    let mut files = contents(out);
    files.retain(|_, text| text.contains("s3cr"));
    for (path, text) in &files {
        let mode = out.join(path).metadata().unwrap().permissions().mode();
        assert_eq!((&**text, mode & 0o777), ("s3cr@t", 0o600), "{path:?}");
    }
    files.keys().map(|it| it.display().to_string()).collect()
}

fn schema(cluster: &Cluster) -> String {
    let path = cluster.folder().join("out/processes/clock/clock.toml");
    ClockConfig::read(&path).unwrap().database.unwrap().schema
}

#[test]
fn only_the_clocks_get_the_password_however_it_is_given() {
    let ways: [fn(&mut Command) -> &mut Command; 3] = [
        |it| it.env("RDV_STORE", SECRET),
        |it| it.args(["--store", URL]).env("PGPASSWORD", "s3cr@t"),
        |it| it.args(["--store", SECRET]).env("PGPASSWORD", "other"),
    ];
    let targets = [
        (COMPOSE, ["processes/clock", "processes/clock-1", "tls"]),
        (HOSTS, ["hosts/a/clock", "hosts/b/clock-1", "tls"]),
    ];
    for (index, way) in ways.iter().enumerate() {
        for (deploy, folders) in targets {
            let cluster = with_two_hosts();
            let done = way(cluster.rdv(deploy).args(["--clocks", "2"])).finish();
            assert_eq!(done.status, 0, "{}", done.stderr);
            assert_eq!(done.stderr.contains("can see a password"), index == 2);
            assert!(!done.stdout.contains("s3cr") && !done.stderr.contains("s3cr"));
            let out = cluster.folder().join("out");
            let expected = folders.map(|it| format!("{it}/database.password"));
            assert_eq!(holders_of_the_password(&out), expected);

            let first = contents(&out);
            assert!(first[Path::new(".gitignore")].contains("database.password\n"));
            // The first release reads format 1 only.
            assert!(first[Path::new("cluster.toml")].starts_with("format = 2\n"));
            cluster
                .rdv(deploy)
                .env("PGPASSWORD", "for another program")
                .succeed();
            cluster.rdv(deploy).args(["--store", URL]).succeed();
            assert_eq!(contents(&out), first);
        }
    }
    for command in ["up --help", "deploy hosts --help"] {
        let help = rdv(command).env("RDV_STORE", SECRET).succeed();
        assert!(help.contains("RDV_STORE") && !help.contains("s3cr"));
    }
}

#[test]
fn every_daemon_knows_every_clock_and_each_clock_has_the_authority() {
    let cluster = with_two_hosts();
    put(&cluster, "root.pem", AUTHORITY);
    let url = format!("{URL}?sslmode=verify-full&sslrootcert=root.pem");
    cluster.rdv(&format!("{HOSTS} --store {url}")).succeed();
    fs::remove_file(cluster.folder().join("root.pem")).unwrap();
    cluster.rdv(HOSTS).succeed();
    let hosts = cluster.folder().join("out/hosts");
    let node = NodeConfig::read(&hosts.join("b/node-0/node.toml")).unwrap();
    assert_eq!(
        (&*node.clock, &*node.other_clocks),
        ("a:7400", &["b:7400".to_owned()][..])
    );
    let clock = ClockConfig::read(&hosts.join("b/clock-1/clock.toml")).unwrap();
    assert_eq!(
        clock.store,
        Path::new(&format!("{URL}?sslmode=verify-full"))
    );
    let database = clock.database.unwrap();
    assert_eq!(
        fs::read_to_string(database.ca_file.unwrap()).unwrap(),
        AUTHORITY
    );
    assert_eq!(database.password_file, None);
}

#[test]
fn the_dashboards_of_containers_know_each_other_and_share_a_token() {
    let cluster = Cluster::new("ring:3");
    let deploy = format!("{COMPOSE} --store {URL} --clocks 2 --port 7000");
    cluster.rdv(&deploy).succeed();
    let [first, second] = ["clock", "clock-1"].map(|clock| {
        let path = format!("out/processes/{clock}/clock.toml");
        let config = ClockConfig::read(&cluster.folder().join(path)).unwrap();
        let dashboard = config.dashboard.unwrap();
        (dashboard.token().unwrap(), dashboard.failover)
    });
    assert_eq!(first, second);
    assert_eq!(first.1, ["http://127.0.0.1:7001", "http://127.0.0.1:7003"]);
}

#[test]
fn a_clock_of_a_database_is_never_given_a_file_instead() {
    let cluster = with_two_hosts();
    cluster.rdv(&format!("{HOSTS} --store {URL}")).succeed();
    let config = "out/hosts/a/clock/clock.toml";
    put(&cluster, "backup.db", "");
    for command in ["prune", "backup new.db", "restore backup.db", "clock"] {
        cluster
            .rdv(&format!("{command} --config {config} --store runs.db"))
            .refuse("keeps the history in PostgreSQL; leave the flag out");
    }
    let text = fs::read_to_string(cluster.folder().join(config)).unwrap();
    put(&cluster, config, text.replace(URL, "runs.db"));
    cluster
        .rdv(&format!("prune --config {config}"))
        .refuse("does not begin with postgres://");
    assert!(!cluster.folder().join("runs.db").exists());
}

#[test]
fn another_store_must_be_asked_for_and_is_not_told_the_old_password() {
    let (cluster, neighbour) = (Cluster::new("ring:3"), Cluster::new("ring:3"));
    let out = cluster.folder().join("out");
    let deploy = |flags: &str| cluster.rdv(&format!("{COMPOSE} {flags}"));
    deploy("").env("RDV_STORE", "").succeed();
    let sqlite = contents(&out);
    assert!(sqlite[Path::new("cluster.toml")].starts_with("format = 1\n"));
    deploy("")
        .env("RDV_STORE", SECRET)
        .refuse("keeps its history in SQLite");
    assert_eq!(contents(&out), sqlite);

    deploy("--change-store --clocks 3")
        .env("RDV_STORE", SECRET)
        .succeed();
    neighbour.rdv(COMPOSE).env("RDV_STORE", SECRET).succeed();
    let first = schema(&cluster);
    assert_ne!(first, schema(&neighbour));
    deploy(&format!("--store {URL}?sslmode=require --clocks 1")).succeed();
    assert_eq!(holders_of_the_password(&out).len(), 2);

    let moved = "--store postgres://rdv@elsewhere.invalid/lab";
    deploy(moved).refuse("--change-store");
    deploy(&format!("{moved} --change-store")).succeed();
    assert_eq!(
        (schema(&cluster), holders_of_the_password(&out).len()),
        (first.clone(), 0)
    );

    cluster.rdv(&COMPOSE.replace("ring:3", "ring:4")).succeed();
    assert_ne!(schema(&cluster), first);
    deploy("--store sqlite").succeed();
    assert!(!contents(&out).values().any(|it| it.contains("postgres")));
}

#[test]
fn a_change_of_topology_that_fails_leaves_the_old_one_with_its_history() {
    let cluster = Cluster::new("ring:3");
    let out = deploy(&cluster, "compose", "");
    let config = out.join("processes/clock/clock.toml");
    let store = || ClockConfig::read(&config).unwrap().store;
    let before = store();
    fs::create_dir(out.join("cluster.draft")).unwrap();
    let mut larger = cluster.rdv("deploy compose ring:4 --image rdv:test --out out");
    larger.refuse("cluster.draft");
    fs::remove_dir(out.join("cluster.draft")).unwrap();
    deploy(&cluster, "compose", "");
    assert_eq!(store(), before);
}

#[test]
fn a_schema_that_was_named_stays_and_is_never_swapped_for_one_of_ours() {
    let cluster = Cluster::new("ring:3");
    let deploy = |flags: &str| cluster.rdv(&format!("{COMPOSE} {flags}"));
    deploy("--schema lab").refuse("needs a store in PostgreSQL");
    for name in ["Lab", "a.b", "pg_lab", &"a".repeat(49)] {
        deploy(&format!("--store {URL} --schema {name}")).refuse("1 to 48 of a-z");
    }
    deploy(&format!("--store {URL} --schema lab")).succeed();
    deploy("").succeed();
    deploy("--schema other").refuse("--change-store");
    assert_eq!(schema(&cluster), "lab");

    let mut larger = cluster.rdv(&COMPOSE.replace("ring:3", "ring:4"));
    larger.refuse("name an empty one with --schema");
    larger.args(["--schema", "other"]).succeed();
    assert_eq!(schema(&cluster), "other");
}

#[test]
fn a_store_or_a_number_of_clocks_that_cannot_work_is_refused_and_leaves_no_folder() {
    let cluster = with_two_hosts();
    put(
        &cluster,
        "key.pem",
        format!("{AUTHORITY}-----BEGIN PRIVATE KEY-----"),
    );
    put(&cluster, "none.toml", "clock = []\ndefault = 'b'");
    let cases = [
        (
            "up ring:3 --clocks 2".into(),
            "2 clocks need a store that they can share",
        ),
        (format!("{COMPOSE} --clocks 2"), "2 clocks need a store"),
        (HOSTS.into(), "2 clocks need a store"),
        (
            format!("{HOSTS} --store {URL} --clocks 3"),
            "the inventory places 2",
        ),
        (HOSTS.replace("hosts.toml", "none.toml"), "lists no address"),
        (
            format!("up ring:3 --store {URL} --clocks 0"),
            "from 1 to 8 clocks",
        ),
        (
            format!("{COMPOSE} --store {URL} --clocks 9"),
            "from 1 to 8 clocks",
        ),
        (
            format!("{COMPOSE} --store {URL} --clocks 2 --port 65534"),
            "no loopback port",
        ),
        (
            format!("{COMPOSE} --store postgres://rdv@localhost/lab"),
            "host.docker.internal",
        ),
        (
            format!("{COMPOSE} --store postgres://rdv@[::1]/lab"),
            "host.docker.internal",
        ),
        (
            format!("{COMPOSE} --store mysql://rdv:s3cret@db.invalid/lab"),
            "postgres://",
        ),
        (
            format!("{COMPOSE} --store postgres://rdv:s3cret@db.invalid:port/lab"),
            "--store",
        ),
        (
            format!("{COMPOSE} --store {URL}?sslrootcert=missing.pem"),
            "missing.pem",
        ),
        (
            format!("{COMPOSE} --store {URL}?sslrootcert=hosts.toml"),
            "no certificate",
        ),
        (
            format!("{COMPOSE} --store {URL}?sslrootcert=key.pem"),
            "a private key",
        ),
    ];
    for (command, words) in cases {
        assert!(!cluster.rdv(&command).refuse(words).contains("s3cr"));
        assert_eq!(
            fs::read_dir(cluster.folder()).unwrap().count(),
            3,
            "{command}"
        );
    }
}

#[test]
fn the_same_database_is_known_however_it_is_written_and_only_it_gets_the_password() {
    // The URL, whether it is the same store, and whether it is the same login.
    for (url, is_same, gets_password) in [
        ("rdv@DB.invalid/lab", true, true),
        (
            "rdv@/other?host=db.invalid&port=5432&dbname=l%61b",
            true,
            true,
        ),
        ("rdv@db.invalid:5432/lab?user=other", true, false),
        ("lab@db.invalid", true, false),
        ("rdv@db.invalid:5432/lab?dbname=other", false, false),
        ("rdv@db.invalid:5432/lab?port=6000", false, false),
        ("rdv@db.invalid:5432/lab?hostaddr=192.0.2.1", false, false),
        (
            "rdv@db.invalid:5432/lab?options=-csearch_path%3Dother",
            false,
            false,
        ),
    ] {
        let cluster = with_two_hosts();
        cluster.rdv(HOSTS).env("RDV_STORE", SECRET).succeed();
        let mut deploy = cluster.rdv(&format!("{HOSTS} --store postgres://{url}"));
        if !is_same {
            deploy.refuse("--change-store");
            deploy.arg("--change-store");
        }
        deploy.succeed();
        let holders = holders_of_the_password(&cluster.folder().join("out"));
        assert_eq!(!holders.is_empty(), gets_password, "{url}");
    }
    for (first, second) in [
        (
            "rdv:s3cr%40t@/lab?host=a.invalid",
            "rdv@/lab?host=b.invalid",
        ),
        // With no database named, it is the user's.
        ("one:s3cr%40t@db.invalid", "other@db.invalid"),
    ] {
        let cluster = with_two_hosts();
        let deploy = |url| cluster.rdv(&format!("{HOSTS} --store postgres://{url}"));
        deploy(first).succeed();
        deploy(second).refuse("--change-store");
        deploy(second).arg("--change-store").succeed();
        assert!(holders_of_the_password(&cluster.folder().join("out")).is_empty());
    }
}

#[test]
fn what_the_environment_asks_of_tls_reaches_every_kind_of_clock_and_stays() {
    const KUBERNETES: &str = "deploy kubernetes ring:3 --out out --image rdv:test";
    for deploy in [COMPOSE, HOSTS, KUBERNETES] {
        let cluster = with_two_hosts();
        let out = cluster.folder().join("out");
        let clocks_have = |query: &str| {
            let mut files = contents(&out);
            files.retain(|_, text| text.contains("ca_file = "));
            !files.is_empty()
                && files
                    .values()
                    .all(|it| it.contains(&format!("{URL}?{query}")))
        };
        put(&cluster, "root.pem", AUTHORITY);
        (cluster.rdv(deploy).env("RDV_STORE", URL))
            .envs([("PGSSLMODE", "require"), ("PGSSLROOTCERT", "root.pem")])
            .env("PGCHANNELBINDING", "require")
            .succeed();
        assert!(
            clocks_have("channel_binding=require&sslmode=require"),
            "{deploy}"
        );

        // The rest is the same code for each.
        if deploy != HOSTS {
            continue;
        }
        let first = contents(&out);
        fs::remove_file(cluster.folder().join("root.pem")).unwrap();
        cluster.rdv(deploy).succeed();
        cluster.rdv(deploy).env("RDV_STORE", URL).succeed();
        assert_eq!(contents(&out), first);

        cluster.rdv(deploy).env("PGSSLMODE", "verify-ca").succeed();
        assert!(clocks_have("channel_binding=require&sslmode=verify-ca"));
        let strict = format!("{URL}?sslmode=verify-full");
        cluster.rdv(deploy).env("RDV_STORE", strict).succeed();
        cluster.rdv(deploy).env("PGSSLMODE", "disable").succeed();
        assert!(clocks_have("sslmode=verify-full&channel_binding=require"));
    }
}

#[test]
fn a_setting_of_libpq_that_cannot_be_honoured_is_refused_by_name() {
    let cluster = Cluster::new("ring:3");
    let deploy = |query: &str| {
        let mut deploy = cluster.rdv(&format!(
            "{COMPOSE} --store postgres://rdv@db.invalid{query}"
        ));
        deploy.env("HOME", cluster.folder());
        deploy
    };
    for (name, variable, value) in [
        ("sslmode", "PGSSLMODE", "verify_full"),
        ("sslcert", "PGSSLCERT", "me.crt"),
        ("sslkey", "PGSSLKEY", "me.key"),
        ("sslcertmode", "PGSSLCERTMODE", "require"),
        ("sslcrl", "PGSSLCRL", "root.crl"),
        ("sslcrldir", "PGSSLCRLDIR", "lists"),
        (
            "ssl_max_protocol_version",
            "PGSSLMAXPROTOCOLVERSION",
            "TLSv1.1",
        ),
        ("channel_binding", "PGCHANNELBINDING", "always"),
        ("require_auth", "PGREQUIREAUTH", "scram-sha-256"),
        ("requirepeer", "PGREQUIREPEER", "postgres"),
        ("gssencmode", "PGGSSENCMODE", "require"),
        ("service", "PGSERVICE", "lab"),
        ("min_protocol_version", "PGMINPROTOCOLVERSION", "3.2"),
    ] {
        deploy(&format!("?{name}={value}")).refuse(&format!("cannot use {name} "));
        (deploy("").env(variable, value)).refuse(&format!("cannot use {variable} "));
    }
    for (variable, value) in [
        ("PGHOSTADDR", "192.0.2.1"),
        ("PGPORT", "6000"),
        ("PGDATABASE", "other"),
        ("PGOPTIONS", "-c role=other"),
    ] {
        deploy("").env(variable, value).refuse(variable);
    }
    for (query, words) in [
        ("?passfile=secrets", "passfile"),
        ("?sslrootcert=system&sslmode=require", "sslrootcert=system"),
        ("?sslmode=verify-ca", "sslrootcert=FILE"),
        ("?sslnegotiation=direct", "sslnegotiation"),
        (
            "?ssl_min_protocol_version=TLSv1.3&ssl_max_protocol_version=TLSv1.2",
            "ssl_min_protocol_version",
        ),
        ("?hostaddr=127.0.0.1", "host.docker.internal"),
    ] {
        deploy(query).refuse(words);
    }
    fs::create_dir(cluster.folder().join(".postgresql")).unwrap();
    put(&cluster, ".postgresql/root.crl", "");
    deploy("?sslmode=verify-full").refuse(".postgresql/root.crl");
    assert!(!cluster.folder().join("out").exists());

    // A variable that the URL overrides, or that changes nothing, is no obstacle.
    (deploy("/lab?sslcert=&gssencmode=disable"))
        .envs([("PGSSLCERT", "me.crt"), ("PGGSSENCMODE", "require")])
        .envs([("PGDATABASE", "other"), ("PGPORT", "5432")])
        .succeed();
}
