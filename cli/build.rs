//! Gives the binary its version, with the commit where that is known, and a place for its libraries.

use std::{env, fs, path::Path, process::Command};

fn main() {
    println!("cargo:rerun-if-changed=cli/build.rs");
    if links_to_glibc() {
        // `rdv up --base` puts them there: see deploy/src/image.rs. No machine has that folder.
        println!("cargo:rustc-link-arg-bins=-Wl,--disable-new-dtags,-rpath,/.rdv-libraries");
    }
    let version = env!("CARGO_PKG_VERSION");
    let commit = commit_of_package().or_else(commit_of_checkout);
    match commit.as_ref().and_then(|it| it.get(..7)) {
        Some(commit) => println!("cargo:rustc-env=RDV_VERSION={version} ({commit})"),
        None => println!("cargo:rustc-env=RDV_VERSION={version}"),
    }
}

fn links_to_glibc() -> bool {
    let target = |key| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    target("OS") == "linux" && target("ENV") == "gnu" && !target("FEATURE").contains("crt-static")
}

/// `cargo package` writes it down.
fn commit_of_package() -> Option<String> {
    let info = fs::read_to_string(".cargo_vcs_info.json").ok()?;
    Some(info.split_once(r#""sha1""#)?.1.split('"').nth(1)?.into())
}

fn commit_of_checkout() -> Option<String> {
    // Otherwise git would answer for whatever repository the sources were unpacked in.
    fs::metadata(".git").ok()?;
    for name in ["HEAD", "refs/heads", "reftable"] {
        let path = rev_parse(&["--git-path", name])?;
        // Cargo takes a missing file for one that changes at every build.
        if Path::new(&path).exists() {
            println!("cargo:rerun-if-changed={path}");
        }
    }
    rev_parse(&["HEAD"])
}

fn rev_parse(arguments: &[&str]) -> Option<String> {
    let git = Command::new("git")
        .arg("rev-parse")
        .args(arguments)
        .output();
    let output = git.ok().filter(|it| it.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().into())
}
