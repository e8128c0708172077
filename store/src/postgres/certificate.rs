//! What libpq accepts of a server's certificate, and webpki does not: X.509 version 1, and the
//! host as the common name. The recipes of PostgreSQL's manual make both.

use std::net::IpAddr;

use rustls::{
    CertificateError, Error,
    pki_types::{
        CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer,
        UnixTime,
    },
};
use webpki::RawPublicKeyEntity;
use x509_parser::prelude::{ASN1Time, GeneralName, X509Certificate, X509Version};

const NEEDS_ITS_ISSUER: &str = "the server's certificate is of X.509 version 1, so sslrootcert must hold the very authority that signed it; add that one to the file, also if it is an intermediate one";
const NEEDS_ALTERNATIVE_NAME: &str = "the server's authority is limited to some names, so its certificate must be of X.509 version 3, with the host as a subjectAltName";

pub struct Certificate<'a>(X509Certificate<'a>);

impl<'a> Certificate<'a> {
    pub fn parse(der: &'a CertificateDer<'_>) -> Result<Self, Error> {
        match x509_parser::parse_x509_certificate(der) {
            Ok((_, parsed)) => Ok(Self(parsed)),
            Err(_) => Err(CertificateError::BadEncoding.into()),
        }
    }

    fn parse_all(all: &'a [CertificateDer<'_>]) -> impl Iterator<Item = Self> {
        all.iter().filter_map(|it| Self::parse(it).ok())
    }

    pub fn is_of_version_1(&self) -> bool {
        self.0.version() == X509Version::V1
    }

    pub fn key(&self) -> SubjectPublicKeyInfoDer<'_> {
        self.0.public_key().raw.into()
    }

    /// Whether its key made the signature, by one of these algorithms.
    pub fn has_signed(
        &self,
        message: &[u8],
        signature: &[u8],
        algorithms: &[&dyn SignatureVerificationAlgorithm],
    ) -> bool {
        RawPublicKeyEntity::try_from(&self.key()).is_ok_and(|key| {
            (algorithms.iter()).any(|it| key.verify_signature(*it, message, signature).is_ok())
        })
    }

    /// For version 1, which has no extensions to check. A chain is left to webpki, so there is none.
    pub fn check_signed_by_one_of(
        &self,
        authorities: &[CertificateDer<'_>],
        algorithms: &[&dyn SignatureVerificationAlgorithm],
        now: UnixTime,
    ) -> Result<(), Error> {
        let now = ASN1Time::from_timestamp(now.as_secs() as i64);
        let now = now.map_err(|_| Error::FailedToGetCurrentTime)?;
        if now > self.0.validity().not_after {
            return Err(CertificateError::Expired.into());
        }
        if now < self.0.validity().not_before {
            return Err(CertificateError::NotValidYet.into());
        }
        let (message, signature) = (self.0.tbs_certificate.as_ref(), &self.0.signature_value);
        let is_its_issuer = |it: &Certificate| {
            it.is_named_as_issuer_by(self)
                && (it.0.is_ca() || it.is_of_version_1())
                && it.0.validity().is_valid_at(now)
                && it.has_signed(message, &signature.data, algorithms)
        };
        match Certificate::parse_all(authorities).find(is_its_issuer) {
            Some(it) if it.constrains_names() => Err(Error::General(NEEDS_ALTERNATIVE_NAME.into())),
            Some(_) => Ok(()),
            None => Err(Error::General(NEEDS_ITS_ISSUER.into())),
        }
    }

    /// As libpq does: the common name counts if no alternative name is of the host's kind. Call it
    /// if webpki has not found the host among the alternative names.
    pub fn check_name(
        &self,
        host: &ServerName<'_>,
        intermediates: &[CertificateDer<'_>],
        authorities: &[CertificateDer<'_>],
    ) -> Result<(), Error> {
        let alternatives = self.0.subject_alternative_name();
        let alternatives = alternatives.map_err(|_| CertificateError::BadEncoding)?;
        let (is_address, mut names) = (matches!(host, ServerName::IpAddress(_)), Vec::new());
        let (mut has_its_kind, mut addresses) = (false, Vec::new());
        for name in alternatives.iter().flat_map(|it| &it.value.general_names) {
            match name {
                GeneralName::DNSName(name) => {
                    has_its_kind |= !is_address;
                    names.push(*name);
                }
                GeneralName::IPAddress(bytes) => {
                    has_its_kind |= is_address;
                    addresses.extend(<[u8; 4]>::try_from(*bytes).map(IpAddr::from));
                    addresses.extend(<[u8; 16]>::try_from(*bytes).map(IpAddr::from));
                }
                _ => {}
            }
        }
        if !has_its_kind {
            let common = self.0.subject().iter_common_name().next();
            names.extend(common.and_then(|it| it.as_str().ok()));
        }
        let text = host.to_str();
        let fits = |name: &&str| match name.strip_prefix("*.").zip(text.split_once('.')) {
            Some((domain, (_, own))) => !is_address && domain.eq_ignore_ascii_case(own),
            None => name.eq_ignore_ascii_case(&text),
        };
        if !names.iter().any(fits) {
            let names = names.iter().map(|it| it.to_string());
            let presented = names
                .chain(addresses.iter().map(IpAddr::to_string))
                .collect();
            let expected = host.to_owned();
            return Err(CertificateError::NotValidForNameContext {
                expected,
                presented,
            }
            .into());
        }
        match self.is_constrained(intermediates, authorities) {
            true => Err(Error::General(NEEDS_ALTERNATIVE_NAME.into())),
            false => Ok(()),
        }
    }

    /// An authority may be limited to some names, and webpki has not held a common name to that.
    fn is_constrained(
        &self,
        intermediates: &[CertificateDer<'_>],
        authorities: &[CertificateDer<'_>],
    ) -> bool {
        let chain = Vec::from_iter(Certificate::parse_all(intermediates));
        let is_above = |it: &Certificate| {
            it.is_named_as_issuer_by(self)
                || chain.iter().any(|below| it.is_named_as_issuer_by(below))
        };
        intermediates.len() != chain.len()
            || chain.iter().any(Certificate::constrains_names)
            || Certificate::parse_all(authorities).any(|it| it.constrains_names() && is_above(&it))
    }

    fn is_named_as_issuer_by(&self, other: &Certificate) -> bool {
        self.0.subject().as_raw() == other.0.issuer().as_raw()
    }

    fn constrains_names(&self) -> bool {
        !matches!(self.0.name_constraints(), Ok(None))
    }
}
