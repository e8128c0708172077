//! Compiles the `.proto` files with protox, so that a build needs no `protoc`.

use std::{env, error::Error, fs, path::PathBuf};

use prost::Message;

const FILES: [&str; 5] = [
    "rdv/agent/v1/agent.proto",
    "rdv/cluster/v1/clock.proto",
    "rdv/cluster/v1/node.proto",
    "rdv/operator/v1/operator.proto",
    "rdv/store/v1/store.proto",
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=rdv");
    let descriptors = protox::compile(FILES, ["."])?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    let names = descriptors.file.iter().map(|file| file.name());
    // The store's records are private.
    let public = names.filter(|name| !name.starts_with("rdv/store/"));
    let sources = public.map(|name| fs::read_to_string(name).map(|text| (name, text)));
    let sources = sources.collect::<Result<Vec<_>, _>>()?;
    fs::write(out.join("sources.rs"), format!("&{sources:?}"))?;
    tonic_prost_build::configure()
        // The messages are also the request and the result of a simulation, which has no network.
        .client_mod_attribute(".", r#"#[cfg(feature = "grpc")]"#)
        .server_mod_attribute(".", r#"#[cfg(feature = "grpc")]"#)
        // These have had the two traits since their release, and prost derives them only without lists.
        .message_attribute(".rdv.agent.v1.Program", "#[derive(Eq, Hash)]")
        .message_attribute(".rdv.agent.v1.Interaction", "#[derive(Eq, Hash)]")
        .message_attribute(".rdv.agent.v1.Assignment", "#[derive(Eq, Hash)]")
        .message_attribute(".rdv.operator.v1.Settings", "#[derive(Eq, Hash)]")
        .message_attribute(".rdv.cluster.v1.Conditions", "#[derive(Eq, Hash)]")
        .message_attribute(".rdv.cluster.v1.Hello", "#[derive(Eq, Hash)]")
        .message_attribute(".rdv.cluster.v1.Order", "#[derive(Eq, Hash)]")
        // Few orders have them, and the others should stay small.
        .boxed(".rdv.cluster.v1.Order.conditions")
        // Large fields are shared, not copied.
        .bytes(".rdv.cluster.v1.Piece.data")
        .bytes(".rdv.operator.v1.Agent.payload")
        .bytes(".rdv.operator.v1.Chunk.data")
        .compile_fds(descriptors)?;
    Ok(())
}
