//! What a directory keeps of its store when it is given options, and which changes it refuses.

use rdv_store::internal::{DatabaseUrl, check_schema_name};

use super::{Credentials, Database, StoreOptions, credentials::read_authority};
use crate::{ClusterDirectory, DeployError, Manifest, Result, limits::MAX_CLOCKS, paths::TLS};

impl ClusterDirectory {
    /// Puts the options into `manifest`, and writes nothing. `has_history` says whether another
    /// store would leave runs behind. Also returns whether clocks that run would have to restart.
    pub(crate) fn take_store(
        &self,
        manifest: &mut Manifest,
        options: &StoreOptions,
        has_history: bool,
    ) -> Result<(Credentials, bool)> {
        let old = manifest.database.take();
        let folder = self.path().join(TLS);
        let old_url = old.as_ref().map(|it| it.kept_url(&folder)).transpose();
        let kept = old.as_ref().map(|it| Credentials::read(&folder, it));
        let kept = kept.unwrap_or(Ok(Credentials::default()));
        let (url, earlier, mut credentials, kept) = match &options.store {
            None => {
                let (url, kept) = (old_url?, kept?);
                let credentials = Credentials {
                    password: kept.password.clone(),
                    authority: None,
                };
                (url.clone(), url, credentials, Some(kept))
            }
            Some(given) => {
                given.check_reachable_from(manifest.kind)?;
                let location = |url: &Option<DatabaseUrl>| url.as_ref().map(DatabaseUrl::location);
                let same = (old_url.ok()).filter(|it| location(it) == location(&given.url));
                if has_history && same.is_none() && !options.change {
                    return Err(DeployError::OtherStore {
                        path: self.path().into(),
                        found: old.map_or("SQLite".into(), |it| it.url),
                    });
                }
                let (earlier, kept) = (same.flatten(), kept.ok());
                let mut credentials = given.credentials.clone();
                // A password is used only for the server, database and user that it was given for.
                let [user, old_user] =
                    [&given.url, &earlier].map(|it| it.as_ref().map(DatabaseUrl::user));
                if user.is_some() && user == old_user && credentials.password.is_none() {
                    credentials.password = kept.as_ref().and_then(|it| it.password.clone());
                }
                (given.url.clone(), earlier, credentials, kept)
            }
        };
        let url = (url.map(|it| it.in_environment(earlier.as_ref()))).transpose()?;
        if credentials.authority.is_none() {
            let file = url.as_ref().and_then(DatabaseUrl::ca_file);
            credentials.authority = file.map(read_authority).transpose()?;
        }
        let is_same = kept.as_ref() == Some(&credentials);
        let kept_clocks = old.as_ref().filter(|_| url.is_some()).map(|it| it.clocks);
        let clocks = options.clocks.or(kept_clocks).unwrap_or(1);
        if !(1..=MAX_CLOCKS).contains(&clocks) {
            return Err(DeployError::ClockCount(clocks));
        }
        if clocks > 1 && url.is_none() {
            return Err(DeployError::ClocksNeedDatabase(clocks));
        }
        if options.schema.is_some() && url.is_none() {
            let cause = "--schema needs a store in PostgreSQL; add --store postgres://USER@HOST:PORT/DATABASE";
            return Err(DeployError::Schema(cause.into()));
        }
        let old_database = old.as_ref().filter(|_| url.is_some());
        let (schema, is_schema_named) =
            self.take_schema(manifest, old_database, options, has_history)?;
        manifest.database = url.map(|url| Database {
            url: url.to_string(),
            inherited: url.inherited(),
            schema,
            is_schema_named,
            clocks,
            has_password: credentials.password.is_some(),
            has_authority: credentials.authority.is_some(),
        });
        Ok((credentials, !is_same || manifest.database != old))
    }

    /// The schema's name, and whether the user chose it.
    fn take_schema(
        &self,
        manifest: &Manifest,
        old: Option<&Database>,
        options: &StoreOptions,
        has_history: bool,
    ) -> Result<(String, bool)> {
        if let Some(name) = &options.schema {
            check_schema_name(name).map_err(|it| DeployError::Schema(format!("--schema: {it}")))?;
        }
        match (&options.schema, old) {
            (given, Some(old))
                if has_history && given.as_ref().is_none_or(|it| *it == old.schema) =>
            {
                Ok((old.schema.clone(), old.is_schema_named))
            }
            (Some(_), Some(old)) if has_history && !options.change => {
                Err(DeployError::OtherSchema {
                    path: self.path().into(),
                    found: old.schema.clone(),
                })
            }
            (Some(name), _) => Ok((name.clone(), true)),
            (None, Some(old)) if old.is_schema_named => Err(DeployError::Schema(format!(
                "the schema {} is that of the cluster's last topology; name an empty one with --schema, \
                 or the one that has this topology's history",
                old.schema
            ))),
            (None, _) => Ok((manifest.schema_name(), false)),
        }
    }
}
