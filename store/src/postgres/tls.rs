//! TLS to the database, checked as far as `sslmode` asks.

use std::{path::Path, sync::Arc};

use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{self, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
    version::{TLS12, TLS13},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::{
    certificate::Certificate,
    url::{DatabaseUrl, SslMode},
};

#[derive(Debug)]
struct Verifier {
    /// Without them any certificate will do. A server may present one of these itself, as it does
    /// with a self-signed certificate.
    authorities: Option<Vec<CertificateDer<'static>>>,
    roots: RootCertStore,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

pub fn connector(url: &DatabaseUrl) -> Result<MakeRustlsConnect, String> {
    let mode = url.ssl_mode();
    let authorities = match (url.ca_file(), mode) {
        (_, SslMode::Disable) | (None, SslMode::Prefer | SslMode::Require) => None,
        (Some(file), _) => Some(read_certificates(file)?),
        (None, _) => Some(system_authorities()?),
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(authorities.iter().flatten().cloned());
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum algorithms, but is far lighter to build"
    )]
    let provider = crypto::ring::default_provider();
    let verifier = Verifier {
        authorities,
        roots,
        checks_name: mode == SslMode::VerifyFull,
        algorithms: provider.signature_verification_algorithms,
    };
    let versions = [("TLSv1.3", &TLS13), ("TLSv1.2", &TLS12)].into_iter();
    let versions = versions.filter_map(|(name, it)| url.allows_tls(name).then_some(it));
    let mut config = ClientConfig::builder_with_provider(provider.into())
        .with_protocol_versions(&Vec::from_iter(versions))
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    config.enable_sni = url.get("sslsni") != Some("0");
    if url.get("sslnegotiation") == Some("direct") {
        // Without it the server refuses a handshake that it was not asked for first.
        config.alpn_protocols = vec![b"postgresql".into()];
    }
    Ok(MakeRustlsConnect::new(config))
}

fn system_authorities() -> Result<Vec<CertificateDer<'static>>, String> {
    match rustls_native_certs::load_native_certs().certs {
        none if none.is_empty() => Err("this machine or image trusts no authority; install ca-certificates, or name the server's authority with sslrootcert=FILE".into()),
        found => Ok(found),
    }
}

fn read_certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(format!("{} holds no certificate", file.display())),
        found => found.map_err(|error| format!("cannot read {}: {error}", file.display())),
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(trusted) = &self.authorities else {
            return Ok(ServerCertVerified::assertion());
        };
        let (certificate, algorithms) = (Certificate::parse(presented)?, self.algorithms.all);
        let is_trusted = trusted.iter().any(|it| **it == **presented);
        let mut has_name = false;
        if !certificate.is_of_version_1() {
            let (parsed, roots) = (ParsedCertificate::try_from(presented)?, &self.roots);
            if !is_trusted {
                verify_server_cert_signed_by_trust_anchor(
                    &parsed,
                    roots,
                    intermediates,
                    now,
                    algorithms,
                )?;
            }
            has_name = verify_server_name(&parsed, name).is_ok();
        } else if !is_trusted {
            certificate.check_signed_by_one_of(trusted, algorithms, now)?;
        }
        if self.checks_name && !has_name {
            certificate.check_name(name, intermediates, trusted)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let mut schemes = self.algorithms.mapping.iter();
        let algorithms = schemes
            .find(|it| it.0 == signature.scheme)
            .map_or(&[][..], |it| it.1);
        match Certificate::parse(certificate)?.has_signed(
            message,
            signature.signature(),
            algorithms,
        ) {
            true => Ok(HandshakeSignatureValid::assertion()),
            false => Err(CertificateError::BadSignature.into()),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let certificate = Certificate::parse(certificate)?;
        crypto::verify_tls13_signature_with_raw_key(
            message,
            &certificate.key(),
            signature,
            &self.algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
