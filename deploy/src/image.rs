//! The build context of an image that needs no registry: the `rdv` binary and what it links to.

use std::{
    collections::{BTreeMap, BTreeSet},
    env,
    fs::{self, File},
    io,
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

/// Where the binary has its loader and libraries on a user's image, whose own may be older, or not
/// glibc's at all. `cli/build.rs` has the binary look there first.
const OWN_LIBRARIES: &str = "/.rdv-libraries";

/// The user's image to which the binary is added.
pub struct Base<'a> {
    pub name: &'a str,
    /// Unless Docker has yet to pull it. A name may come to mean another image.
    pub id: Option<String>,
}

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
        self.prepare_on(None, directory)
    }

    /// As [`Image::prepare`]. A binary is added to `base`, if there is one.
    pub(crate) fn prepare_on(&self, base: Option<&Base>, directory: &Path) -> Result<String> {
        match self {
            Self::OfBinary(binary) if cfg!(target_os = "linux") => {
                write_context(&directory.join(IMAGE_CONTEXT), binary, base)
            }
            Self::OfBinary(_) => Err(DeployError::NotLinux),
            Self::Named(name) => check_image_name(name).map(|()| name.clone()),
        }
    }
}

pub fn check_image_name(name: &str) -> Result<()> {
    let is_plain = |it: char| it.is_ascii_alphanumeric() || "._-/:@".contains(it);
    match name.starts_with(char::is_alphanumeric) && name.chars().all(is_plain) {
        true => Ok(()),
        false => Err(DeployError::ImageName(name.into())),
    }
}

/// Writes the context, unless it is there, and returns a tag that names its content.
fn write_context(folder: &Path, binary: &Path, base: Option<&Base>) -> Result<String> {
    let libraries = libraries(binary)?;
    let dockerfile = base.map_or_else(|| dockerfile(&libraries), dockerfile_on);
    let place = |library: &Path| match base {
        Some(_) => own_place(library),
        None => library.into(),
    };
    let mut sources: BTreeMap<PathBuf, &Path> = libraries
        .iter()
        .map(|path| (place(path), &**path))
        .collect();
    sources.insert(BINARY.into(), binary);
    // A base keeps its own, to which its maker may have added.
    let authorities =
        (openssl_probe::probe().cert_file).filter(|it| it.is_file() && base.is_none());
    sources.extend(authorities.as_deref().map(|it| (AUTHORITIES.into(), it)));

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
        let target = in_root(&target);
        files::create_folder(target.parent().unwrap_or(&root))?;
        fs::copy(source, &target).map_err(io_error("copy", source))?;
        open_up(&target)?;
    }
    if base.is_some() {
        use_own_loader(&in_root(BINARY.as_ref()), &libraries)?;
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

fn is_loader(library: &Path) -> bool {
    (library.file_name()).is_some_and(|it| it.as_encoded_bytes().starts_with(b"ld-"))
}

fn own_place(library: &Path) -> PathBuf {
    match library.file_name().filter(|_| !is_loader(library)) {
        Some(name) => Path::new(OWN_LIBRARIES).join(name),
        // No longer than the path that it replaces.
        None => Path::new(OWN_LIBRARIES).join("ld.so"),
    }
}

/// Overwrites the loader's path near the start of a copy of the binary. Starting the binary through
/// the loader would not do: it starts itself again, and a health check starts it too.
fn use_own_loader(copy: &Path, libraries: &BTreeSet<PathBuf>) -> Result<()> {
    if libraries.is_empty() {
        return Ok(());
    }
    let overwrite = || {
        let mut bytes = fs::read(copy)?;
        let found = libraries.iter().filter(|it| is_loader(it)).find_map(|it| {
            let old = [it.as_os_str().as_encoded_bytes(), &[0]].concat();
            let start = bytes.windows(old.len()).position(|it| it == old)?;
            let mut new = own_place(it).into_os_string().into_encoded_bytes();
            (new.len() < old.len()).then(|| new.resize(old.len(), 0))?;
            Some((start, new))
        });
        let (start, new) = found.ok_or(io::Error::other("its loader is unusual; use --image"))?;
        bytes[start..][..new.len()].copy_from_slice(&new);
        fs::write(copy, bytes)
    };
    overwrite().map_err(io_error("put on another image", copy))
}

fn dockerfile_on(Base { name, id }: &Base) -> String {
    let id = id.as_deref().unwrap_or("not pulled yet");
    format!(
        "# The base was {id}\n\
         FROM {name}\n\
         COPY root/ /\n\
         USER {USER}:{USER}\n\
         ENTRYPOINT [\"{BINARY}\"]\n"
    )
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
