//! Clusters on the Kubernetes that `KUBECONFIG` names. `CONTRIBUTING.md` says what they need.

mod faults;
mod lifecycle;
mod limits;
mod manual;
mod namespace;
mod store;
mod stuck;
mod workers;
