//! A namespace for one test, and Kubernetes as a user would ask it.

use std::{
    collections::BTreeMap,
    env, fs,
    io::Write,
    ops::Deref,
    process::Command,
    sync::{Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard},
    thread,
    time::{Duration, Instant},
};

use serde_json::{Value, json};

use crate::harness::{Cluster, Run, wait_until};

static WORKERS: RwLock<()> = RwLock::new(());

/// Every test holds this, so that no other cuts a worker off meanwhile.
pub fn with_all_workers() -> RwLockReadGuard<'static, ()> {
    WORKERS.read().unwrap_or_else(PoisonError::into_inner)
}

pub fn alone() -> RwLockWriteGuard<'static, ()> {
    WORKERS.write().unwrap_or_else(PoisonError::into_inner)
}

pub fn setting(variable: &str) -> String {
    env::var(variable).unwrap_or_else(|_| panic!("set {variable}; see CONTRIBUTING.md"))
}

/// The shell command in `variable`, with `argument` as `$1`.
pub fn given_command(variable: &str, argument: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &setting(variable), "sh", argument]);
    command
}

/// `kubectl` with arguments split at spaces. It never falls back to the user's own configuration.
pub fn kubectl(arguments: &str) -> Command {
    let mut command = Command::new("kubectl");
    command.env("KUBECONFIG", setting("KUBECONFIG"));
    command.args(arguments.split_whitespace());
    command
}

pub fn create(object: &Value) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    write!(file, "{object}").unwrap();
    kubectl("create --filename").arg(file.path()).succeed();
}

/// As `wait_until`, for a condition that costs a `kubectl`.
#[track_caller]
pub fn wait_calmly_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_until(what, || {
        let started = Instant::now();
        let holds = condition();
        if !holds {
            thread::sleep(Duration::from_secs(1).saturating_sub(started.elapsed()));
        }
        holds
    });
}

/// Images share their layers, so the removal of one must not meet the build of another.
static LAYERS: Mutex<()> = Mutex::new(());

/// An image of the binary under test. Docker has it until it is dropped.
pub struct Built(pub String);

impl Built {
    /// Its name begins with `prefix`.
    pub fn new(prefix: &str) -> Self {
        let place = Cluster::new("ring:3");
        place.rdv("deploy kubernetes ring:3 --out out").succeed();
        let context = place.folder().join("out/image");
        let tag = fs::read_to_string(context.join("tag")).unwrap();
        let image = format!("{prefix}{}", tag.trim());
        let _layers = LAYERS.lock();
        let mut docker = Command::new("docker");
        docker
            .args(["build", "--tag", &image])
            .arg(context)
            .succeed();
        Self(image)
    }

    /// Gives it to every worker.
    pub fn load(self) -> String {
        given_command("RDV_TEST_LOAD_IMAGE", &self.0).succeed();
        self.0.clone()
    }
}

impl Drop for Built {
    fn drop(&mut self) {
        let _layers = LAYERS.lock();
        Command::new("docker")
            .args(["image", "rm", &self.0])
            .finish();
    }
}

/// An image of the binary under test, which every worker has.
pub fn image() -> &'static str {
    static IMAGE: OnceLock<String> = OnceLock::new();
    IMAGE.get_or_init(|| Built::new("test-").load())
}

/// A cluster's folder, and a namespace that need not exist yet. Both go when it is dropped.
pub struct Namespace {
    pub cluster: Cluster,
    pub name: String,
}

impl Deref for Namespace {
    type Target = Cluster;

    fn deref(&self) -> &Cluster {
        &self.cluster
    }
}

impl Namespace {
    pub fn new(topology: &str) -> Self {
        setting("KUBECONFIG");
        Self {
            cluster: Cluster::new(topology),
            name: format!("rdv-test-{:08x}", getrandom::u32().unwrap()),
        }
    }

    /// `rdv up --kubernetes` here, with the test image.
    pub fn up(&self, flags: &str) -> Command {
        let (topology, name) = (&self.topology, &self.name);
        let place = format!("--kubernetes --namespace {name} --image {}", image());
        self.rdv(&format!("up {topology} {place} {flags}"))
    }

    pub fn kubectl(&self, arguments: &str) -> Command {
        let mut command = kubectl(&format!("--namespace {} {arguments}", self.name));
        command.current_dir(self.folder());
        command
    }

    pub fn list(&self, kinds: &str) -> Vec<Value> {
        let mut list = self.kubectl(&format!("get {kinds} --output json")).json();
        serde_json::from_value(list["items"].take()).unwrap()
    }

    /// The pods that are not being deleted, by their process: `clock`, `clock-1` or `node-3`.
    pub fn pods(&self) -> BTreeMap<String, Value> {
        let pods = self.list("pods").into_iter();
        pods.filter(|pod| pod["metadata"]["deletionTimestamp"].is_null())
            .map(|pod| (text(&pod["metadata"]["labels"]["rdv/process"]), pod))
            .collect()
    }

    /// What tells each process's container from any that follows it.
    pub fn containers(&self) -> BTreeMap<String, String> {
        let id = |pod: Value| text(&pod["status"]["containerStatuses"][0]["containerID"]);
        let pods = self.pods().into_iter();
        pods.map(|(process, pod)| (process, id(pod))).collect()
    }

    pub fn worker_of(&self, process: &str) -> String {
        text(&self.pods()[process]["spec"]["nodeName"])
    }

    pub fn delete_pod(&self, process: &str) {
        self.kubectl(&format!("delete pod --selector rdv/process={process}"))
            .succeed();
    }

    /// `KIND/NAME` of everything in it, but what Kubernetes puts into every namespace.
    pub fn objects(&self) -> Vec<String> {
        let kinds = "all,configmaps,secrets,networkpolicies,persistentvolumeclaims";
        let names = self
            .kubectl(&format!("get {kinds} --output name"))
            .succeed();
        let names = names.lines().filter(|it| !it.ends_with("kube-root-ca.crt"));
        names.map(Into::into).collect()
    }

    /// Whether every clock answers, every daemon is attached and every link is connected.
    pub fn is_whole(&self) -> bool {
        let status = self.status();
        let all = |list: &str, is_good: fn(&Value) -> bool| {
            status[list].as_array().unwrap().iter().all(is_good)
        };
        all("clocks", |clock| clock["up"] == true)
            && all("nodes", |it| {
                it["attached"] == true && it["closed_ports"] == json!([])
            })
    }
}

impl Drop for Namespace {
    /// A cluster with a fixed stock of volumes gets them back.
    fn drop(&mut self) {
        self.rdv("down --volumes").finish();
        kubectl(&format!("delete namespace {} --timeout 60s", self.name)).finish();
        let name = &self.name;
        let ours = format!(r#"{{.items[?(@.spec.claimRef.namespace=="{name}")].metadata.name}}"#);
        let volumes = kubectl(&format!("get persistentvolumes --output jsonpath={ours}")).finish();
        for volume in volumes.stdout.split_whitespace() {
            let mut command = match volume == name {
                true => kubectl(&format!("delete persistentvolume {volume}")),
                false => kubectl(&format!(
                    r#"patch persistentvolume {volume} --patch {{"spec":{{"claimRef":null}}}}"#
                )),
            };
            command.finish();
        }
    }
}

pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().into()
}
