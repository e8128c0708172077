//! The arguments that name a topology, shared by every command that takes one.

use std::sync::Arc;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use rdv_plan::Planner;
use rdv_topology::{Family, Format, Graph, LoadOptions};
use rdv_words::{Topology, command::flag};

use crate::host::{Place, host};

/// A topology and how to read it.
#[derive(Clone, Debug, clap::Args)]
pub struct TopologyArgs {
    /// A file, - for standard input, or a generator such as ring:8
    ///
    /// The generators are ring:N, path:N, star:N, complete:N, grid:RxC, torus:RxC, hypercube:D,
    /// tree:N[:SEED] and random:N:LINKS[:SEED]. all:N is every connected graph of N nodes.
    #[arg(value_name = "TOPOLOGY")]
    pub source: String,

    /// The file's format [default: detected from its content]
    #[arg(long, value_name = "FORMAT", value_parser = format_parser(), ignore_case = true, requires = "source", help_heading = "Topology")]
    format: Option<Format>,

    /// Give the links their ports in file order, whatever ports the file names
    #[arg(long, requires = "source", help_heading = "Topology")]
    ignore_ports: bool,

    /// Renumber every node's ports at random
    #[arg(
        long,
        value_name = "SEED",
        requires = "source",
        help_heading = "Topology"
    )]
    shuffle_ports: Option<u64>,

    /// Of many graphs, such as all:N or a graph6 file, take this one, counted from 0
    #[arg(
        long,
        value_name = "INDEX",
        requires = "source",
        help_heading = "Topology"
    )]
    graph: Option<usize>,
}

impl TopologyArgs {
    /// Loads the topology, and shows what the user should know about how it was read.
    pub fn load(&self) -> anyhow::Result<Graph> {
        let loaded = rdv_topology::load(&self.source, &self.options())?;
        host().warn(&loaded.warnings);
        Ok(loaded.graph)
    }

    /// The same, ready for planning runs.
    pub fn planner(&self) -> anyhow::Result<Arc<Planner>> {
        Ok(Arc::new(Planner::new(self.load()?.into())))
    }

    /// The same, where there may be many graphs.
    pub fn load_family(&self) -> anyhow::Result<Family> {
        let (family, warnings) = rdv_topology::load_family(&self.source, &self.options())?;
        host().warn(&warnings);
        Ok(family)
    }

    fn options(&self) -> LoadOptions {
        let mut options = host().load_options(&self.source);
        options.format = self.format;
        options.ignore_ports = self.ignore_ports;
        options.shuffle_ports = self.shuffle_ports;
        options.graph = self.graph;
        options
    }

    /// The arguments that generate this topology again. A file has none, since it may change or move.
    pub fn generator_words(&self) -> Option<Vec<String>> {
        matches!(host().place_of(&self.source), Place::Nothing).then(|| self.words())
    }

    /// Whether [`TopologyArgs::words`] would find the topology again, as they do not in a pipe.
    pub fn can_be_read_again(&self) -> bool {
        !matches!(host().place_of(&self.source), Place::Stream)
    }

    /// How the commands in a result name this topology.
    pub fn name(&self) -> Topology {
        let here = self.words();
        match host().place_of(&self.source) {
            Place::Nothing => Topology::Generator(here),
            Place::Stream => Topology::Unnamed,
            Place::File(path) => {
                let anywhere = path.map(|path| [&[path], &here[1..]].concat());
                Topology::File(here, anywhere)
            }
        }
    }

    /// The arguments that name this topology again, not yet quoted for a shell.
    pub fn words(&self) -> Vec<String> {
        let is_like_a_flag = self.source.starts_with('-') && self.source != "-";
        let folder = if is_like_a_flag { "./" } else { "" };
        let mut words = vec![format!("{folder}{}", self.source)];
        let flags = [
            self.format.map(|format| flag("--format", format.name())),
            self.graph.map(|index| flag("--graph", index)),
            self.ignore_ports.then(|| vec!["--ignore-ports".into()]),
            self.shuffle_ports.map(|seed| flag("--shuffle-ports", seed)),
        ];
        words.extend(flags.into_iter().flatten().flatten());
        words
    }
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(format_values(Format::ALL)).try_map(|name| name.parse::<Format>())
}

/// The formats as `--help` lists them.
pub fn format_values(formats: &'static [Format]) -> impl Iterator<Item = PossibleValue> {
    formats
        .iter()
        .map(|format| PossibleValue::new(format.name()).aliases(&format.names()[1..]))
}
