//! The `rdv` command. It parses, wires and prints; the rules are in the library crates.

// Comments on arguments are their help text, where brackets mark what is optional.
#![allow(rustdoc::broken_intra_doc_links)]

mod batch;
mod check;
mod cluster;
mod command_line;
mod completions;
mod debugger;
mod deploy;
mod deploy_args;
mod faults;
mod graph;
mod health;
mod host;
mod interrupt;
mod log_thread;
mod logging;
mod lower_bound;
mod optimal;
mod output_file;
mod overwrites;
mod progress;
mod proto;
mod readings_args;
mod result;
mod run;
mod serve;
mod simulate;
mod telemetry;
mod terminal;
mod tradeoff;

use std::{
    env,
    io::{self, Write},
    process::ExitCode,
};

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand, error::ErrorKind};
use rdv_agent_runtime::host::use_wardens;
use rdv_clock_sync::BLOCKING_THREADS;
use rdv_deploy::internal::{end_with_parent, this_binary as binary};
use tokio::runtime::Builder;

use crate::{cluster::timeout, command_line::CommandLine};

/// Such as `0.1.2 (1a2b3c4)`.
const VERSION: &str = env!("RDV_VERSION");

const EXAMPLES: &str = "\
Examples:
  rdv run ring:8 5@0 12@5+4          label 5 from node 0; label 12 from node 5, 4 rounds late
  rdv simulate torus:6x6 1@0 2@21    the same kind of run, with no network
  rdv up ring:8                      keep a cluster running,
  rdv launch 5@0 12@5+4              run agents on it,
  rdv down                           and stop it

Exit status: 0 met, reached or holds; 1 not met, not reached or the check fails; 2 error.";

/// Deterministic rendezvous of mobile agents, on a real network of gRPC daemons
#[derive(Parser)]
#[command(name = "rdv", version = VERSION, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    logging: logging::LoggingArgs,
    /// End when this process does
    #[arg(long, global = true, hide = true, value_name = "PID")]
    parent: Option<i32>,
}

#[derive(Subcommand)]
enum Command {
    /// Start real daemons, run the agents, print the result and stop everything
    Run(run::OnDaemonsArgs),
    /// The same run in one process, with the same flags and result
    Simulate(simulate::SimulateArgs),
    /// Find the worst labels, starts and delay for an algorithm, or a counterexample
    Check(check::CheckArgs),
    /// Compare the worst time and the worst cost of every algorithm
    Tradeoff(tradeoff::TradeoffArgs),
    /// Find the least time for each cost that any algorithm has, on a small ring
    Optimal(optimal::OptimalArgs),
    /// Carry out one of the paper's two lower-bound proofs on an algorithm
    LowerBound(lower_bound::LowerBoundArgs),
    /// Describe, convert or draw a topology
    Graph(graph::GraphArgs),
    /// Start a cluster that stays up, or restart the processes that it has lost
    Up(cluster::up::UpArgs),
    /// Run agents on a cluster that is up
    Launch(cluster::launch::LaunchArgs),
    /// List a cluster's runs, newest first
    Runs(cluster::runs::RunsArgs),
    /// Print a run's result, or its progress
    Show(cluster::show::ShowArgs),
    /// End a run, or all of them
    Cancel(cluster::cancel::CancelArgs),
    /// Say which processes and links are up, and what runs wait for
    Status(cluster::status::StatusArgs),
    /// Print the logs of a cluster, or of one node
    Logs(cluster::logs::LogsArgs),
    /// Kill or pause a process, or cut or delay links, on purpose
    Fault(faults::FaultArgs),
    /// Undo the faults that were injected
    Heal(faults::heal::HealArgs),
    /// Stop a cluster, and keep its history
    Down(cluster::down::DownArgs),
    /// Copy a cluster's history to a file, while runs go on
    Backup(cluster::backup::BackupArgs),
    /// Put a backup back into a cluster that is down
    Restore(cluster::restore::RestoreArgs),
    /// Delete runs that have ended, and give the space back
    Prune(cluster::prune::PruneArgs),
    /// Write what Compose, systemd or Kubernetes needs to run a cluster
    #[command(subcommand)]
    Deploy(deploy::Target),
    /// Run one daemon in the foreground
    Node(serve::ServeArgs),
    /// Run the round clock in the foreground
    Clock(serve::ClockArgs),
    /// Carry connections to the clocks of a cluster on Kubernetes; `rdv up` starts it
    #[command(hide = true)]
    Tunnel(cluster::DirectoryArgs),
    /// Wait for a signal; it keeps up the pod in which `rdv restore` opens a store
    #[command(hide = true)]
    Idle,
    /// Check that a daemon or clock on this machine serves; for probes
    Health(health::HealthArgs),
    /// Print the .proto file of the gRPC API, for clients in other languages
    Proto(proto::ProtoArgs),
    /// Print a script that completes rdv's arguments in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    use_wardens();
    rdv_flags::set_host(&host::System);
    let mut line = CommandLine::of_process(Cli::command);
    let matches = match line.parse() {
        Ok(matches) => matches,
        // Our own parsers wrote this one, and may suggest a command.
        Err(error) if error.kind() == ErrorKind::ValueValidation => {
            terminal::note(line.name_cluster_in(error.to_string().trim_end()));
            return ExitCode::from(2);
        }
        Err(error) => error.exit(),
    };
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let is_clock = matches!(cli.command, Command::Clock(_));
    let is_service = is_clock || matches!(cli.command, Command::Node(_));
    cli.logging.start(is_service, is_clock);
    let status = match overwrites::check(&matches).and_then(|()| dispatch(cli)) {
        Ok(status) => status,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            let message = message_of(&error);
            terminal::note(line.name_cluster_in(&format!("error: {message}")));
            match error.is::<timeout::TimedOut>() {
                true => ExitCode::from(timeout::EXIT_STATUS),
                false => ExitCode::from(2),
            }
        }
    };
    interrupt::pass_on();
    status
}

fn message_of(error: &anyhow::Error) -> String {
    let advised = error.downcast_ref().map(cluster::advice::with_advice);
    advised.unwrap_or_else(|| format!("{error:#}"))
}

fn dispatch(cli: Cli) -> Result<ExitCode> {
    cli.parent.map(end_with_parent).transpose()?;
    let logging = cli.logging;
    match cli.command {
        Command::Run(args) => block_on(run::run(args, &logging)),
        Command::Simulate(args) => simulate::run(args),
        Command::Check(args) => check::run(args),
        Command::Tradeoff(args) => tradeoff::run(args),
        Command::Optimal(args) => optimal::run(args),
        Command::LowerBound(args) => lower_bound::run(args),
        Command::Graph(args) => graph::run(args),
        Command::Up(args) => block_on(cluster::up::run(args, &logging)),
        Command::Launch(args) => block_on(cluster::launch::run(args, &logging)),
        Command::Runs(args) => block_on(cluster::runs::run(args)),
        Command::Show(args) => block_on(cluster::show::run(args)),
        Command::Cancel(args) => block_on(cluster::cancel::run(args)),
        Command::Status(args) => block_on(cluster::status::run(args)),
        Command::Logs(args) => cluster::logs::run(args),
        Command::Fault(args) => block_on(faults::run(args, &logging)),
        Command::Heal(args) => block_on(faults::heal::run(args, &logging)),
        Command::Down(args) => cluster::down::run(args),
        Command::Backup(args) => block_on(cluster::backup::run(args)),
        Command::Restore(args) => cluster::restore::run(args),
        Command::Prune(args) => block_on(cluster::prune::run(args)),
        Command::Deploy(target) => deploy::run(target),
        Command::Tunnel(args) => block_on(cluster::tunnel::run(args)),
        Command::Idle => block_on(serve::idle()),
        Command::Health(args) => block_on(health::run(args)),
        Command::Node(args) => block_on(serve::node(args)),
        Command::Clock(args) => {
            let mut runtime = Builder::new_current_thread();
            runtime.max_blocking_threads(BLOCKING_THREADS);
            block_on_built(runtime, serve::clock(args))
        }
        Command::Proto(args) => proto::run(args),
        Command::Completions { shell } => {
            io::stdout().write_all(completions::script(shell, Cli::command()).as_bytes())?;
            Ok(ExitCode::SUCCESS)
        }
    }
}

/// Runs on one thread. A hop is a few microseconds of work, and handing it to another would cost more.
fn block_on<T>(command: impl Future<Output = Result<T>>) -> Result<T> {
    block_on_built(Builder::new_current_thread(), command)
}

fn block_on_built<T>(mut runtime: Builder, command: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = runtime.enable_all().build()?;
    let status = runtime.block_on(command);
    // A plan or a write that is still under way must not keep a stopping process alive.
    runtime.shutdown_background();
    status
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe)
}
