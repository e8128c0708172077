//! What can go wrong between a directory and Kubernetes.

use std::path::PathBuf;

use crate::limits::{MAX_CONFIG_MAP_BYTES, MAX_NAMESPACE_CHARS};

/// A cluster cannot be started, reached or stopped on Kubernetes.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum KubernetesError {
    #[error("kubectl is not installed (no `kubectl` on the PATH); install it")]
    KubectlMissing,
    #[error(
        "kubectl has no current context; set KUBECONFIG, or choose one with `kubectl config use-context NAME`\n  {0}"
    )]
    NoContext(String),
    #[error(
        "the cluster in {} is on the context {own:?}, but kubectl's current context is {current:?}; run `kubectl config use-context {own}`, or name another directory",
        path.display()
    )]
    OtherContext {
        path: PathBuf,
        own: String,
        current: String,
    },
    #[error(
        "the context {context:?} now leads to another Kubernetes than the one that the cluster in {} is on; set KUBECONFIG as it was or, if that Kubernetes is gone, delete the directory",
        path.display()
    )]
    OtherKubernetes { path: PathBuf, context: String },
    #[error("Kubernetes does not answer on the context {context:?}\n  {cause}")]
    NoAnswer { context: String, cause: String },
    #[error("`kubectl {command}` failed\n  {cause}")]
    Kubectl { command: String, cause: String },
    #[error(
        "the cluster in {} is {name:?} in the namespace {namespace:?}, and cannot move; name another directory, or first remove it and its history with `rdv down --volumes`",
        path.display()
    )]
    Moved {
        path: PathBuf,
        name: String,
        namespace: String,
    },
    #[error(
        "the namespace {namespace:?} already has {object}, which is not of this directory; choose another --namespace or --name"
    )]
    NameTaken { namespace: String, object: String },
    #[error(
        "{process} does not start: {cause}\n  the cluster stays as it is: fix this and run `rdv up` again, or run `rdv down`"
    )]
    Stuck { process: String, cause: String },
    #[error(
        "the cluster in {} has no place on Kubernetes for a history; `rdv up` makes an empty one, and `rdv down` keeps it",
        .0.display()
    )]
    Vacant(PathBuf),
    #[error("the pod for opening the store does not start: {0}")]
    NoVisitor(String),
    #[error("the tunnel to the clock does not start: {0}; `rdv up` makes a new one")]
    Tunnel(String),
    #[error(
        "{0:?} cannot be a namespace; use up to {MAX_NAMESPACE_CHARS} of a-z, 0-9 and -, with no - at either end"
    )]
    Namespace(String),
    #[error(
        "{what} has {bytes} bytes, and Kubernetes takes {MAX_CONFIG_MAP_BYTES} (1 MiB) in a ConfigMap or a Secret; {remedy}"
    )]
    TooLarge {
        what: String,
        bytes: usize,
        remedy: &'static str,
    },
}
