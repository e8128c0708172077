//! Certificates as `openssl` makes them by PostgreSQL's manual, and servers that want no TLS.

use std::{fs, process::Command};

use tempfile::TempDir;

use super::libpq::{both_connect, both_refuse, only_psql_connects, psql};
use crate::harness::{Run, postgres::Postgres, wait_until};

const AUTHORITY: &str = "basicConstraints=critical,CA:true";
const RSA: &str = "rsa:2048";
const CURVE: &str = "ec -pkeyopt ec_paramgen_curve:P-256";

/// A folder of `NAME.crt` and `NAME.key`, and a server that presents some of them.
struct Lab(TempDir, Postgres);

impl Lab {
    fn new() -> Self {
        Self(TempDir::new().unwrap(), Postgres::start())
    }

    fn openssl(&self, arguments: &str) -> String {
        let mut openssl = Command::new("openssl");
        (openssl
            .args(arguments.split_whitespace())
            .current_dir(&self.0))
        .succeed()
    }

    /// With no extensions it is of version 1. `signer` may be `name` itself.
    fn issue(&self, name: &str, key: &str, common_name: &str, signer: &str, extensions: &str) {
        self.openssl(&format!(
            "req -new -nodes -newkey {key} -keyout {name}.key -out request -subj /CN={common_name}"
        ));
        let mut flags = match signer == name {
            true => format!("-signkey {name}.key"),
            false => format!("-CA {signer}.crt -CAkey {signer}.key -CAcreateserial"),
        };
        if !extensions.is_empty() {
            fs::write(self.0.path().join("extensions"), extensions).unwrap();
            flags += " -extfile extensions";
        }
        self.openssl(&format!(
            "x509 -req -in request -text -days 2 -out {name}.crt {flags}"
        ));
        assert_eq!(
            self.read(&[name], "crt").contains("Version: 1 "),
            extensions.is_empty()
        );
    }

    fn read(&self, names: &[&str], ending: &str) -> String {
        let path = |name| self.0.path().join(format!("{name}.{ending}"));
        (names.iter().map(|it| fs::read_to_string(path(it)).unwrap())).collect()
    }

    fn present(&mut self, chain: &[&str]) {
        let (certificates, key) = (self.read(chain, "crt"), self.read(&chain[..1], "key"));
        self.1.use_tls(&certificates, &key);
    }

    fn url(&self, host: &str, mode: &str, authorities: &[&str]) -> String {
        let (url, address) = (self.1.url_with_password(), &self.1.host);
        let mut url = format!(
            "{}?hostaddr={address}&sslmode={mode}",
            url.replace(address, host)
        );
        if !authorities.is_empty() {
            let file = self.0.path().join(authorities.join("-") + ".pem");
            fs::write(&file, self.read(authorities, "crt")).unwrap();
            url += &format!("&sslrootcert={}", file.display());
        }
        url
    }

    fn full(&self, host: &str, authority: &str) -> String {
        self.url(host, "verify-full", &[authority])
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_certificate_of_version_1_is_checked_as_libpq_checks_it() {
    let mut lab = Lab::new();
    // So that no connection can succeed by going without TLS.
    lab.1.admit("hostssl");
    lab.issue("root", RSA, "root", "root", AUTHORITY);
    lab.issue("namesake", CURVE, "root", "namesake", AUTHORITY);
    lab.issue("server", RSA, "db.example", "root", "");
    lab.present(&["server"]);
    both_connect(&lab.url("db.example", "prefer", &[]));
    both_connect(&(lab.full("DB.example", "root") + "&channel_binding=require"));
    both_connect(&(lab.full("db.example", "root") + "&ssl_max_protocol_version=TLSv1.2"));
    both_connect(&lab.url("other.example", "verify-ca", &["root"]));
    both_refuse(
        &lab.full("other.example", "root"),
        "only valid for db.example",
    );
    both_refuse(
        &lab.full("db.example", "namesake"),
        "the very authority that signed it",
    );

    lab.openssl("x509 -req -in request -days -1 -CA root.crt -CAkey root.key -out server.crt");
    lab.present(&["server"]);
    both_refuse(&lab.full("db.example", "root"), "Expired");

    lab.issue("middle", CURVE, "middle", "root", AUTHORITY);
    lab.issue("server", CURVE, "db.example", "middle", "");
    lab.present(&["server", "middle"]);
    only_psql_connects(&lab.full("db.example", "root"), "add that one to the file");
    both_connect(&lab.url("db.example", "verify-full", &["root", "middle"]));

    lab.issue(
        "middle",
        CURVE,
        "middle",
        "root",
        "basicConstraints=CA:false",
    );
    lab.issue("server", CURVE, "db.example", "middle", "");
    lab.present(&["server", "middle"]);
    both_refuse(
        &lab.url("db.example", "verify-ca", &["root", "middle"]),
        "authority",
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_common_name_counts_where_it_does_for_libpq() {
    let mut lab = Lab::new();
    let address = lab.1.host.clone();
    lab.issue("root", CURVE, "root", "root", AUTHORITY);
    lab.issue("own", CURVE, "*.lab.example", "own", AUTHORITY);
    lab.present(&["own"]);
    both_connect(&lab.full("db.lab.example", "own"));
    both_refuse(&lab.full("a.db.lab.example", "own"), "not valid for name");
    both_refuse(
        &lab.full("db.lab.example", "root"),
        "name that one with sslrootcert",
    );

    lab.issue(
        "server",
        CURVE,
        &address,
        "root",
        "subjectAltName=DNS:db.example",
    );
    lab.present(&["server"]);
    both_connect(&lab.full(&address, "root"));
    lab.issue(
        "server",
        CURVE,
        "db.example",
        "root",
        "subjectAltName=DNS:other.example",
    );
    lab.present(&["server"]);
    both_refuse(
        &lab.full("db.example", "root"),
        "only valid for other.example",
    );

    let limited = format!("{AUTHORITY}\nnameConstraints=critical,permitted;DNS:other.example");
    lab.issue("limited", CURVE, "limited", "root", &limited);
    for extensions in ["basicConstraints=CA:false", ""] {
        lab.issue("server", CURVE, "db.example", "limited", extensions);
        lab.present(&["server", "limited"]);
        let url = lab.url("db.example", "verify-full", &["root", "limited"]);
        both_refuse(&url, "subjectAltName");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn prefer_goes_without_tls_if_the_server_admits_it_only_so() {
    let mut lab = Lab::new();
    lab.1.admit("hostnossl");
    lab.issue(
        "server",
        CURVE,
        "db.example",
        "server",
        "basicConstraints=CA:false",
    );
    lab.present(&["server"]);
    let url = |mode| lab.url("db.example", mode, &[]);
    let is_encrypted = "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
                        WHERE usename = 'rdv'";
    assert_eq!(psql(&url("prefer"), is_encrypted).succeed(), "f\n");
    let _cluster = both_connect(&url("prefer"));
    wait_until("refused logins to end", || lab.1.sql(is_encrypted) == "f");
    both_refuse(&url("require"), "no pg_hba.conf entry");
    both_refuse(
        &(url("prefer") + "&channel_binding=require"),
        "channel binding",
    );
    both_refuse(
        &url("prefer").replace("pepper", "sugar"),
        "Without TLS: password",
    );

    // `psql` encrypts with this key. We cannot, and do not quietly go without.
    lab.1.admit("host");
    lab.issue(
        "server",
        &CURVE.replace("256", "521"),
        "db.example",
        "server",
        "",
    );
    lab.present(&["server"]);
    only_psql_connects(&lab.url("db.example", "prefer", &[]), "sslmode=disable");
}
