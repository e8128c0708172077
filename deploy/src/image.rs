//! The build context of an image that needs no registry: the `rdv` binary and what it links to.

use std::{
    collections::{BTreeMap, BTreeSet},
    env,
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use crate::{
    DeployError, Result,
    deployment::Draft,
    error::io_error,
    files,
    paths::{IMAGE_CONTEXT, STORE_FOLDER},
};

/// The binary, in the image.
pub const BINARY: &str = "/rdv";

/// The user, unless a target names another. By custom it is "nonroot".
pub const USER: u32 = 65532;

/// The authorities that this machine trusts, for TLS to a database or a collector. Only an image
/// made from nothing needs them: any other keeps its own.
const AUTHORITIES: &str = "/etc/ssl/certs/ca-certificates.crt";

/// Before version 2.34, glibc loads these to look up a name, and `ldd` does not list them.
const RESOLVERS: [&str; 3] = ["libnss_dns.so.2", "libnss_files.so.2", "libresolv.so.2"];

/// Where the containers' image comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Image {
    /// It is made from this `rdv` binary, which must be one for Linux.
    OfBinary(PathBuf),
    /// It exists under this name, and has the binary at `/rdv`.
    Named(String),
}

/// The path of this program, for starting more of it.
pub fn this_binary() -> Result<PathBuf> {
    env::current_exe().map_err(io_error("find", "the rdv binary".as_ref()))
}

impl Image {
    pub(crate) fn of_this_binary() -> Result<Self> {
        this_binary().map(Self::OfBinary)
    }

    /// As [`Image::prepare`], for daemons that must be able to run their agents.
    pub(crate) fn prepare_for(&self, draft: &Draft) -> Result<String> {
        if let Self::OfBinary(_) = self {
            draft.manifest.check_agents_need_no_image()?;
        }
        self.prepare(draft.directory.path())
    }

    /// The image's name. For a binary, this writes the build context into `directory`.
    pub(crate) fn prepare(&self, directory: &Path) -> Result<String> {
        let is_plain = |it: char| it.is_ascii_alphanumeric() || "._-/:@".contains(it);
        match self {
            Self::OfBinary(binary) if cfg!(target_os = "linux") => {
                write_context(&directory.join(IMAGE_CONTEXT), binary)
            }
            Self::OfBinary(_) => Err(DeployError::NotLinux),
            Self::Named(name)
                if name.starts_with(char::is_alphanumeric) && name.chars().all(is_plain) =>
            {
                Ok(name.clone())
            }
            Self::Named(name) => Err(DeployError::ImageName(name.clone())),
        }
    }
}

/// Writes the context, unless it is there, and returns a tag that names its content.
fn write_context(folder: &Path, binary: &Path) -> Result<String> {
    let libraries = libraries(binary)?;
    let dockerfile = dockerfile(&libraries);
    let mut sources: BTreeMap<&Path, &Path> =
        libraries.iter().map(|path| (&**path, &**path)).collect();
    sources.insert(BINARY.as_ref(), binary);
    let authorities = openssl_probe::probe().cert_file.filter(|it| it.is_file());
    sources.extend(authorities.as_deref().map(|it| (AUTHORITIES.as_ref(), it)));

    let mut hasher = blake3::Hasher::new();
    hasher.update(dockerfile.as_bytes());
    for source in sources.values() {
        File::open(source)
            .and_then(|file| hasher.update_reader(file).map(drop))
            .map_err(io_error("read", source))?;
    }
    let hash = hasher.finalize().to_hex();
    let tag = format!("rdv:{}-{}", env!("CARGO_PKG_VERSION"), &hash[..12]);
    let (root, stamp) = (folder.join("root"), folder.join("tag"));
    if fs::read_to_string(&stamp).is_ok_and(|written| written.trim_end() == tag) {
        return Ok(tag);
    }

    files::remove(folder)?;
    let in_root = |path: &Path| root.join(path.strip_prefix("/").unwrap_or(path));
    let open_up = |path: &Path| {
        path.ancestors()
            .take_while(|it| it.starts_with(&root))
            .try_for_each(|it| files::set_mode(it, 0o755))
    };
    for (target, source) in sources {
        let target = in_root(target);
        files::create_folder(target.parent().unwrap_or(&root))?;
        fs::copy(source, &target).map_err(io_error("copy", source))?;
        open_up(&target)?;
    }
    // A new volume takes this folder's mode, and the container may run as any user.
    let store = in_root(STORE_FOLDER.as_ref());
    files::create_folder(&store)?;
    open_up(&store)?;
    files::set_mode(&store, 0o1777)?;
    files::write(&folder.join("Dockerfile"), dockerfile)?;
    files::write(&stamp, format!("{tag}\n"))?;
    Ok(tag)
}

fn dockerfile(libraries: &BTreeSet<PathBuf>) -> String {
    let folders: BTreeSet<_> = libraries
        .iter()
        .filter_map(|path| path.parent()?.to_str())
        .collect();
    let search_path = Vec::from_iter(folders).join(":");
    format!(
        "FROM scratch\n\
         COPY root/ /\n\
         ENV LD_LIBRARY_PATH={search_path:?}\n\
         USER {USER}:{USER}\n\
         ENTRYPOINT [\"{BINARY}\"]\n"
    )
}

/// None for a static binary, for which `ldd` lists nothing.
fn libraries(binary: &Path) -> Result<BTreeSet<PathBuf>> {
    let listing = Command::new("ldd")
        .arg(binary)
        .env_remove("LD_PRELOAD")
        .output()
        .map_err(io_error("run ldd on", binary))?;
    let mut found = BTreeSet::<PathBuf>::new();
    for line in String::from_utf8_lossy(&listing.stdout).lines() {
        let described = line.rsplit_once(" (").map_or(line, |(it, _address)| it);
        let words = described.split(" => ").map(str::trim);
        found.extend(words.filter(|it| it.starts_with('/')).map(PathBuf::from));
    }
    if let Some(libc) = found.iter().find(|path| path.ends_with("libc.so.6")) {
        let resolvers = RESOLVERS.map(|name| libc.with_file_name(name));
        found.extend(resolvers.into_iter().filter(|path| path.exists()));
    }
    Ok(found)
}
