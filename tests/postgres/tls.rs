//! `sslmode` means what it means to `psql`.

use std::fs;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::{
    harness::{Cluster, Run, postgres::Postgres},
    store::{AGENTS, finish},
};

fn authority(name: &str) -> CertifiedIssuer<'static, KeyPair> {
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
