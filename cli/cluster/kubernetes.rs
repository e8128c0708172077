//! What `up`, `down` and `status` do and say for a cluster on Kubernetes.

use anyhow::{Context, Result};
use rdv_client::Client;
use rdv_deploy::{ClusterDirectory, Deployment, Image, Launcher};

use crate::{
    binary,
    deploy_args::{ImageArgs, KubernetesArgs},
    logging::is_default_setting,
    progress::Progress,
    terminal::{self, plain},
};

const NO_IMAGE: &str = "--kubernetes needs --image IMAGE, one that the workers can pull or have loaded; \
    `rdv deploy kubernetes TOPOLOGY --out DIR` writes the build context of one to DIR/image";

/// Returns how many pods it started.
pub async fn up(
    (args, image): (&KubernetesArgs, &ImageArgs),
    deployment: &Deployment<'_>,
    directory: &ClusterDirectory,
    launcher: &Launcher,
    progress: &Progress,
) -> Result<(Client, usize)> {
    let remembered = || Some(Image::Named(directory.kubernetes_image()?.0));
    let options = args.options(image.named().or_else(remembered).context(NO_IMAGE)?);
    let kubectl = directory.kubectl(options.namespace.as_deref())?;
    progress.note(format_args!(
        "using kubectl's context {:?}, and the namespace {:?}",
        kubectl.context, kubectl.namespace
    ));
    let mut environment = launcher.environment().to_vec();
    environment.retain(|(name, value)| !is_default_setting(name, value));
    let rollout =
        directory.start_kubernetes(deployment, &options, &kubectl, (&binary()?, &environment))?;
    if rollout.replaces_history {
        progress.note("the topology or the store has changed, so the history starts anew");
    }
    let mut client = Client::of_directory(directory.clone())?;
    client
        .wait_until_ready(deployment.graph, || Ok(true))
        .await?;
    Ok((client, rollout.started))
}

/// Returns how many objects it removed.
pub fn down(directory: &ClusterDirectory, with_volume: bool) -> Result<usize> {
    let removal = directory.stop_kubernetes(with_volume)?;
    if !removal.lingering_pods.is_empty() {
        terminal::note(format_args!(
            "Kubernetes removes these pods when their worker answers: {}",
            removal.lingering_pods.join(", ")
        ));
    }
    if let Some((namespace, object)) = removal.kept_namespace {
        terminal::note(format_args!(
            "the namespace {namespace:?} stays, since it also holds {object}"
        ));
    }
    Ok(removal.objects)
}

/// Why pods are not ready, for a cluster that `up` has started on Kubernetes and that is not down.
pub fn troubles(directory: &ClusterDirectory) -> Result<Vec<String>> {
    let manifest = directory.manifest()?;
    if !manifest.uses_tunnel() || directory.is_down() {
        return Ok(Vec::new());
    }
    let (graph, clocks) = (directory.graph()?, manifest.clock_count());
    let cluster = directory.on_kubernetes()?;
    let found = cluster.map_or(Ok(Vec::new()), |it| it.troubles(&graph, clocks));
    let troubles = found.unwrap_or_else(|error| vec![error.to_string()]);
    let on_one_line = |text: &String| plain(&text.replace("\n  ", ": "));
    Ok(troubles.iter().map(on_one_line).collect())
}
