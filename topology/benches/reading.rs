//! The time and memory of reading a file, at two sizes and beside NetworkX.
//!
//! `cargo bench -p rdv-topology --bench reading` needs Linux and a `python3` that has NetworkX.
//! Each reading is a process of its own. Times are CPU time, which other work disturbs least.

use std::env;
use std::error::Error;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, ExitCode};

use rdv_topology::{Format, LoadOptions, load};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LINKS: [usize; 2] = [100_000, 1_000_000];
const LINKS_A_NODE: usize = 4;
const REPEATS: usize = 3;
const LEAST_SPEEDUP: f64 = 10.0;

/// Ten times the links may cost this many times more: the larger graph fits no cache.
const MOST_GROWTH: f64 = 20.0;

/// Prints the same three figures as `read_and_report`.
const NETWORKX: &str = "
import resource, sys, time, networkx
read = getattr(networkx, 'read_' + sys.argv[1])
began = time.process_time()
graph = read(sys.argv[2])
seconds = time.process_time() - began
print(graph.number_of_edges(), seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)";

struct Cost {
    seconds: f64,
    megabytes: f64,
}

fn main() -> Result<ExitCode> {
    if let [_, flag, file] = &env::args().collect::<Vec<_>>()[..]
        && flag == "--read"
    {
        return read_and_report(file).map(|()| ExitCode::SUCCESS);
    }
    let directory = tempfile::tempdir()?;
    let mut holds = true;
    println!("format       links  seconds      MB  NetworkX: seconds      MB  speed-up");
    for &format in Format::WRITABLE {
        let mut costs = Vec::new();
        for links in LINKS {
            let file = directory.path().join(format!("net.{}", format.name()));
            let graph = load(
                &format!("random:{}:{links}", links / LINKS_A_NODE),
                &LoadOptions::default(),
            )?
            .graph;
            graph.write(format, File::create(&file)?)?;
            let ours = our_cost(&file, links)?;
            print!(
                "{:8} {links:>9} {:>8.3} {:>7.0}",
                format.name(),
                ours.seconds,
                ours.megabytes
            );
            if matches!(format, Format::GraphMl | Format::Gml) {
                let theirs = cost(
                    Command::new("python3")
                        .args(["-c", NETWORKX, format.name()])
                        .arg(&file),
                    links,
                )?;
                let speedup = theirs.seconds / ours.seconds;
                print!(
                    " {:>18.2} {:>7.0} {speedup:>9.1}",
                    theirs.seconds, theirs.megabytes
                );
                holds &= speedup >= LEAST_SPEEDUP;
            }
            println!();
            costs.push(ours);
        }
        let (time, memory) = (
            costs[1].seconds / costs[0].seconds,
            costs[1].megabytes / costs[0].megabytes,
        );
        println!("{:8} {:>9} {time:>8.1} {memory:>7.1}", "", "ratio");
        holds &= time.max(memory) <= MOST_GROWTH;
    }
    let verdict = if holds { "met" } else { "MISSED" };
    println!("speed-ups of {LEAST_SPEEDUP} or more and ratios of {MOST_GROWTH} or less: {verdict}");
    Ok(if holds {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

fn our_cost(file: &Path, links: usize) -> Result<Cost> {
    let once = || {
        cost(
            Command::new(env::current_exe()?).arg("--read").arg(file),
            links,
        )
    };
    let mut costs = (0..REPEATS).map(|_| once()).collect::<Result<Vec<_>>>()?;
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(costs.swap_remove(REPEATS / 2))
}

fn cost(reader: &mut Command, links: usize) -> Result<Cost> {
    let output = reader.output()?;
    let figures: Vec<f64> = String::from_utf8(output.stdout)?
        .split_whitespace()
        .flat_map(str::parse)
        .collect();
    match figures[..] {
        [read, seconds, kilobytes] if read == links as f64 => Ok(Cost {
            seconds,
            megabytes: kilobytes / 1000.0,
        }),
        _ => Err(format!(
            "{:?} did not read {links} links: {}",
            reader.get_program(),
            String::from_utf8_lossy(&output.stderr)
        )
        .into()),
    }
}

/// Prints the number of links, the seconds and the peak memory in kilobytes.
fn read_and_report(file: &str) -> Result<()> {
    let graph = load(file, &LoadOptions::default())?.graph;
    let schedule = fs::read_to_string("/proc/self/schedstat")?;
    let nanoseconds: f64 = schedule.split(' ').next().unwrap_or_default().parse()?;
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .ok_or("no peak memory is reported")?;
    println!("{} {} {peak}", graph.link_count(), nanoseconds / 1e9);
    Ok(())
}
