//! The settings of TLS mean what they mean to `psql`.

use std::{fs, io::Read, net::TcpListener};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::{
    harness::{Background, Cluster, Run, postgres::Postgres, wait_for},
    store::{AGENTS, finish},
};

pub fn authority(name: &str) -> CertifiedIssuer<'static, KeyPair> {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, name);
    CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_server_is_checked_as_far_as_sslmode_asks() {
    let (mut database, cluster) = (Postgres::start(), Cluster::new("ring:3"));
    let (ours, other) = (authority("ours"), authority("other"));
    fs::write(cluster.folder().join("ours.pem"), ours.pem()).unwrap();
    fs::write(cluster.folder().join("other.pem"), other.pem()).unwrap();
    let (url, host) = (database.url_with_password(), database.host.clone());
    let up = |options: &str| {
        let mut up = cluster.rdv("up ring:3");
        up.env("RDV_STORE", format!("{url}?sslmode={options}"));
        up
    };
    let certify = |database: &mut Postgres, name: &str| {
        let key = KeyPair::generate().unwrap();
        let params = CertificateParams::new([name.to_owned()]).unwrap();
        let certificate = params.signed_by(&key, &ours).unwrap();
        database.use_tls(&certificate.pem(), &key.serialize_pem());
    };
    let expect_tls = |database: &Postgres, options: &str| {
        up(options).succeed();
        finish(&cluster, AGENTS);
        let sql = "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
                   WHERE usename = 'rdv'";
        assert_eq!(database.sql(sql), "t", "{options}");
        cluster.rdv("down").succeed();
    };

    up("require").refuse("TLS");

    certify(&mut database, "db.example");
    up("verify-full&sslrootcert=ours.pem").refuse("not valid for name");
    up("verify-ca&sslrootcert=other.pem").refuse("UnknownIssuer");
    up("verify-ca").refuse("sslrootcert");
    expect_tls(&database, "prefer");
    expect_tls(&database, "verify-ca&sslrootcert=ours.pem");

    certify(&mut database, &host);
    expect_tls(&database, "verify-full&sslrootcert=ours.pem");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_that_is_asked_for_in_any_way_is_never_dropped() {
    let (database, cluster) = (Postgres::start(), Cluster::new("ring:3"));
    let url = database.url_with_password();
    let up = |query: &str| {
        let mut up = cluster.rdv("up ring:3");
        up.env("RDV_STORE", format!("{url}{query}"));
        up
    };
    for query in [
        "?sslrootcert=system",
        "?requiressl=1",
        "?ssl=true",
        "?ssl%6dode=require",
    ] {
        up(query).refuse("server does not support TLS");
    }
    let variables = [
        ("PGSSLMODE", "verify-full", "server does not support TLS"),
        ("PGSSLROOTCERT", "system", "server does not support TLS"),
        ("PGREQUIRESSL", "1", "server does not support TLS"),
        ("PGCHANNELBINDING", "require", "channel binding"),
    ];
    for (variable, value, words) in variables {
        up("").env(variable, value).refuse(words);
    }

    // Nor by a later command, which takes the URL from the directory.
    up("").succeed();
    cluster.rdv("down").succeed();
    for (variable, value, words) in variables {
        for command in ["up", "runs", "prune --keep 1 --config .rdv/clock.toml"] {
            cluster.rdv(command).env(variable, value).refuse(words);
        }
    }

    // As in libpq, the URL comes before the environment, and a socket needs no TLS.
    up("?sslmode=disable").env("PGSSLMODE", "require").succeed();
    cluster.rdv("down").succeed();
    let (folder, port) = (database.socket_folder().display(), database.port);
    let socket = format!("postgres://rdv@/lab?host={folder}&port={port}");
    let mut up = cluster.rdv(&format!("up ring:3 --change-store --store {socket}"));
    up.env("PGSSLMODE", "require").succeed();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_clock_that_restarts_in_another_environment_keeps_the_settings_of_the_first() {
    let (mut database, cluster) = (Postgres::start(), Cluster::new("ring:3"));
    let (ours, key) = (authority("ours"), KeyPair::generate().unwrap());
    let params = CertificateParams::new([database.host.clone()]).unwrap();
    let certificate = params.signed_by(&key, &ours).unwrap();
    database.use_tls(&certificate.pem(), &key.serialize_pem());
    let root = cluster.folder().join(".postgresql/root.crt");
    fs::create_dir(root.parent().unwrap()).unwrap();
    let url = database.url_with_password();
    let up = |variables: &[(&str, &str)]| {
        let mut up = cluster.rdv("up ring:3");
        up.env("RDV_STORE", &url).env("HOME", cluster.folder());
        up.envs(variables.iter().copied());
        up
    };

    fs::write(&root, authority("other").pem()).unwrap();
    up(&[("PGSSLMODE", "require")]).refuse("UnknownIssuer");
    up(&[("PGSSLROOTCERT", "system")]).refuse("UnknownIssuer");
    fs::write(&root, ours.pem()).unwrap();
    up(&[
        ("PGSSLMODE", "verify-full"),
        ("PGCHANNELBINDING", "require"),
        ("PGSSLMAXPROTOCOLVERSION", "TLSv1.2"),
    ])
    .succeed();
    fs::remove_file(&root).unwrap();
    cluster.kill("clock");
    cluster.repair();
    finish(&cluster, AGENTS);
    let sql = "SELECT DISTINCT version FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
               WHERE usename = 'rdv'";
    assert_eq!(database.sql(sql), "TLSv1.2");
    cluster.rdv("down").succeed();

    database.set("ssl_max_protocol_version", "TLSv1.2");
    let only_new = ["PGSSLMINPROTOCOLVERSION", "PGSSLMAXPROTOCOLVERSION"].map(|it| (it, "TLSv1.3"));
    up(&only_new).refuse("ProtocolVersion");
    let impostor = params.signed_by(&key, &authority("other")).unwrap();
    database.use_tls(&impostor.pem(), &key.serialize_pem());
    up(&[]).refuse("UnknownIssuer");
    cluster.rdv("up").refuse("UnknownIssuer");
}

/// With a listener in the server's place, since only PostgreSQL 17 takes a direct handshake.
#[test]
fn a_direct_handshake_names_its_protocol_and_names_the_host_unless_sslsni_is_off() {
    let cluster = Cluster::new("ring:3");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let url = format!("postgres://rdv@db.example:{port}/lab?hostaddr=127.0.0.1&sslmode=require");
    for sni in ["0", "1"] {
        let mut up = cluster.rdv(&format!("up ring:3 --store {url}"));
        let mut up = Background::start(up.env("PGSSLNEGOTIATION", "direct").env("PGSSLSNI", sni));
        listener.set_nonblocking(true).unwrap();
        let (mut stream, _) = wait_for("a connection", || listener.accept().ok());
        stream.set_nonblocking(false).unwrap();
        let mut head = [0; 5];
        stream.read_exact(&mut head).unwrap();
        assert_eq!(head[0], 22, "not a record of TLS's handshake");
        let mut hello = vec![0; u16::from_be_bytes([head[3], head[4]]).into()];
        stream.read_exact(&mut hello).unwrap();
        let hello = String::from_utf8_lossy(&hello);
        assert!(hello.contains("postgresql"));
        assert_eq!(hello.contains("db.example"), sni == "1");
        drop(stream);
        up.refuse("TLS");
    }
}
