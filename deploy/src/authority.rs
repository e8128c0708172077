//! A cluster's certificate authority, and the folders of keys that it issues.

use std::{
    fs,
    net::IpAddr,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use rcgen::{
    BasicConstraints, CertificateParams, DnType,
    ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth},
    IsCa, Issuer, KeyPair, KeyUsagePurpose,
};
use rdv_transport::{
    Identity, Security,
    internal::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE},
};
use x509_parser::{extensions::GeneralName, pem::parse_x509_pem};

use crate::{
    ClusterDirectory, DeployError, Kind, Result,
    error::{io_error, other_error},
    files,
    limits::{AUTHORITY_DAYS, CERTIFICATE_DAYS, CLOCK_SKEW},
    paths::{PROCESSES, TLS},
    random::new_seed,
};

/// How certificates are issued. One that is still good is kept, with its key.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Certificates {
    /// How long a new one is valid.
    pub days: u32,
    /// Replace the good ones too. The authority stays, so old and new ones work together.
    pub renew: bool,
}

impl Default for Certificates {
    fn default() -> Self {
        Self {
            days: CERTIFICATE_DAYS,
            renew: false,
        }
    }
}

pub struct Authority {
    folder: PathBuf,
    certificate: String,
    terms: Certificates,
}

impl ClusterDirectory {
    /// The operator's `ca.pem`, `cert.pem` and `key.pem`, if the cluster uses TLS.
    pub fn operator_keys(&self) -> PathBuf {
        self.path().join(TLS).join("operator")
    }

    /// Also issues the keys of the operator and of a monitor. Only a new cluster gets a new
    /// authority, or a checkout, which has no keys at all. One that has gone missing is an error.
    pub(crate) fn authority(&self, terms: Certificates) -> Result<Authority> {
        let folder = self.path().join(TLS).join("authority");
        let path = folder.join(AUTHORITY_FILE);
        let is_checkout = |kind| kind == Kind::Docker && !self.path().join(PROCESSES).exists();
        if !path.exists() && self.manifest().map_or(true, |it| is_checkout(it.kind)) {
            create_authority(&folder)?;
            self.keep_out_of_git(&["key.pem", "dashboard.token", "secrets.yaml", "/image"])?;
        }
        let certificate = files::read(&path)?;
        let authority = Authority {
            folder,
            certificate,
            terms,
        };
        authority.provide(&self.operator_keys(), &Identity::Operator, &[])?;
        // No process needs these, so a directory whose authority is kept elsewhere does without.
        if authority.folder.join(KEY_FILE).exists() {
            let monitor = self.path().join(TLS).join("monitor");
            authority.provide(&monitor, &Identity::Monitor, &[])?;
        }
        Ok(authority)
    }
}

fn create_authority(folder: &Path) -> Result<()> {
    // Each authority has its own name, so that another cluster's certificate does not look forged.
    let name = format!("rdv cluster {}", &new_seed()[..16]);
    let mut params = valid_for(AUTHORITY_DAYS, &name, CertificateParams::default());
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    let key = KeyPair::generate().map_err(cannot_issue(folder))?;
    let certificate = params.self_signed(&key).map_err(cannot_issue(folder))?;
    files::create_folder(folder)?;
    files::write_secret(&folder.join(KEY_FILE), key.serialize_pem())?;
    files::write(&folder.join(AUTHORITY_FILE), certificate.pem())
}

impl Authority {
    /// Makes sure that `folder` holds valid keys for `holder`. `hosts` are further names for the
    /// certificate, for clients such as Prometheus that check the address they dialled.
    pub fn provide(&self, folder: &Path, holder: &Identity, hosts: &[String]) -> Result<()> {
        // Names under .rdv are roles, and no address may claim one.
        let hosts = hosts.iter().filter(|it| !it.ends_with(".rdv")).cloned();
        let names: Vec<String> = std::iter::once(holder.dns_name()).chain(hosts).collect();
        if !self.terms.renew && self.has_issued(folder, &names) {
            return Ok(());
        }
        let params = CertificateParams::new(names).map_err(cannot_issue(folder))?;
        let days = self.terms.days.min(AUTHORITY_DAYS);
        let mut params = valid_for(days, &holder.dns_name(), params);
        params.is_ca = IsCa::ExplicitNoCa;
        params.use_authority_key_identifier_extension = true;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = match holder {
            Identity::Operator | Identity::Monitor => vec![ClientAuth],
            _ => vec![ClientAuth, ServerAuth],
        };
        let key = KeyPair::generate().map_err(cannot_issue(folder))?;
        let certificate = params
            .signed_by(&key, &self.issuer()?)
            .map_err(cannot_issue(folder))?;
        files::create_folder(folder)?;
        files::write(&folder.join(AUTHORITY_FILE), &self.certificate)?;
        files::write_secret(&folder.join(KEY_FILE), key.serialize_pem())?;
        files::write(&folder.join(CERTIFICATE_FILE), certificate.pem())
    }

    /// Read only when there is something to sign, so that the key can be kept elsewhere.
    fn issuer(&self) -> Result<Issuer<'static, KeyPair>> {
        let (key, certificate) = (self.folder.join(KEY_FILE), self.folder.join(AUTHORITY_FILE));
        let text = fs::read_to_string(&key).map_err(io_error("read the authority's key", &key))?;
        let key = KeyPair::from_pem(&text).map_err(other_error("read", &key))?;
        Issuer::from_ca_cert_pem(&self.certificate, key).map_err(other_error("read", &certificate))
    }

    fn has_issued(&self, folder: &Path, names: &[String]) -> bool {
        fs::read_to_string(folder.join(AUTHORITY_FILE))
            .is_ok_and(|trusted| trusted == self.certificate)
            && names_in(&folder.join(CERTIFICATE_FILE)).is_some_and(|found| found == names)
            && Security::mutual_tls(folder).is_ok()
    }
}

fn valid_for(days: u32, name: &str, mut params: CertificateParams) -> CertificateParams {
    let now = SystemTime::now();
    params.distinguished_name.push(DnType::CommonName, name);
    params.not_before = (now - CLOCK_SKEW).into();
    params.not_after = (now + Duration::from_hours(24) * days).into();
    params
}

fn names_in(certificate: &Path) -> Option<Vec<String>> {
    let (_, pem) = parse_x509_pem(&fs::read(certificate).ok()?).ok()?;
    let certificate = pem.parse_x509().ok()?;
    let names = certificate.subject_alternative_name().ok()??.value;
    let text = |name: &GeneralName| match *name {
        GeneralName::DNSName(name) => Some(name.to_owned()),
        GeneralName::IPAddress(&[a, b, c, d]) => Some(IpAddr::from([a, b, c, d]).to_string()),
        GeneralName::IPAddress(bytes) => {
            Some(IpAddr::from(<[u8; 16]>::try_from(bytes).ok()?).to_string())
        }
        _ => None,
    };
    names.general_names.iter().map(text).collect()
}

fn cannot_issue(folder: &Path) -> impl FnOnce(rcgen::Error) -> DeployError {
    other_error("issue a certificate into", folder)
}
