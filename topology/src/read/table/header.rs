//! Recognizing a header by the words in it.

use super::netbox;
use super::rows::Row;
use crate::error::quoted;
use crate::read::Fault;

/// The columns that describe one end of a link.
#[derive(Clone, Copy, Default)]
pub(super) struct EndColumns {
    pub node: usize,
    pub port: Option<usize>,
    pub label: Option<usize>,
    /// The node's place among all nodes, which our writer adds since a table cannot list them.
    pub place: Option<usize>,
}

impl EndColumns {
    pub fn of_node(node: usize) -> EndColumns {
        EndColumns {
            node,
            ..EndColumns::default()
        }
    }
}

/// The words for the source and for the target. Those of one character need a noun with them.
const SIDES: [&[&str]; 2] = [
    &[
        "source", "src", "from", "origin", "start", "local", "von", "quelle", "a", "1",
    ],
    &[
        "target",
        "tgt",
        "dst",
        "dest",
        "destination",
        "to",
        "end",
        "remote",
        "peer",
        "neighbor",
        "neighbour",
        "nach",
        "ziel",
        "b",
        "z",
        "2",
    ],
];

/// The nouns for a node. Where a table has several, the earlier one wins.
const NODE_NOUNS: [&str; 16] = [
    "", "id", "nodeid", "node", "vertex", "name", "nodename", "device", "hostname", "host",
    "router", "switch", "site", "city", "end", "side",
];

/// A heading's side, and the rest of it.
fn parse(heading: &str) -> Vec<(usize, String)> {
    let letters = squeezed(heading);
    let mut readings = Vec::new();
    for (side, words) in SIDES.iter().enumerate() {
        for word in *words {
            let nouns = [letters.strip_prefix(word), letters.strip_suffix(word)]
                .into_iter()
                .flatten();
            readings.extend(
                nouns
                    .filter(|noun| word.len() > 1 || !noun.is_empty())
                    .map(|noun| (side, noun.to_owned())),
            );
        }
    }
    readings
}

/// In lower case and without punctuation.
pub(super) fn squeezed(heading: &str) -> String {
    heading
        .chars()
        .filter(|character| character.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The columns of the source and of the target, if the row names both.
pub(super) fn columns(row: &Row) -> Option<Result<[EndColumns; 2], Fault>> {
    if row.width() < 2 || !row.cells().any(|cell| cell.contains(char::is_alphabetic)) {
        return None;
    } else if netbox::is_export(row) {
        return Some(netbox::devices(row));
    }
    let headings: Vec<_> = row.cells().map(parse).collect();
    let all = |side: usize, noun: &str| -> Vec<usize> {
        let fits = |column: &usize| {
            headings[*column]
                .iter()
                .any(|reading| reading.0 == side && reading.1 == noun)
        };
        (0..headings.len()).filter(fits).collect()
    };
    // A `from` beside a `source` is a date or the like, so the two plainest words go first.
    let nodes = |side: usize| {
        let plain: Vec<usize> = (0..headings.len())
            .filter(|&column| squeezed(row.cell(column)) == SIDES[side][0])
            .collect();
        [plain]
            .into_iter()
            .chain(NODE_NOUNS.iter().map(|noun| all(side, noun)))
            .find(|columns| !columns.is_empty())
    };
    let nodes = [nodes(0)?, nodes(1)?];
    let only = |columns: &[usize]| match *columns {
        [first, second, ..] => Err(Fault::at(
            row.at,
            format!(
                "the columns {} and {} mean the same; rename the one that is not to be read",
                quoted(row.cell(first)),
                quoted(row.cell(second))
            ),
        )),
        _ => Ok(columns.first().copied()),
    };
    let end = |side: usize| {
        let node = only(&nodes[side])?.unwrap_or_default();
        let port_beside = (squeezed(row.cell(node + 1)) == "port").then_some(node + 1);
        Ok(EndColumns {
            node,
            port: only(&all(side, "port"))?.or(port_beside),
            label: only(&all(side, "label"))?,
            place: only(&all(side, "place"))?,
        })
    };
    Some(end(0).and_then(|source| check_plain_ports(row, [source, end(1)?])))
}

/// A plain `port` belongs to the end before it. If another is left over, as in `port,from,port,to`
/// or `from,to,port,port`, the table follows some other rule.
fn check_plain_ports(row: &Row, ends: [EndColumns; 2]) -> Result<[EndColumns; 2], Fault> {
    let plain = (0..row.width()).filter(|&column| squeezed(row.cell(column)) == "port");
    let (taken, left): (Vec<_>, Vec<_>) =
        plain.partition(|&column| ends.iter().any(|end| end.port == Some(column)));
    if taken.len() == 1 && !left.is_empty() {
        let cause = "this header does not say which end each port is at; name the columns source_port and target_port";
        return Err(Fault::at(row.at, cause));
    }
    Ok(ends)
}

/// The columns with this heading for the source and for the target, where `?` stands for a or b.
pub(super) fn pair_named(row: &Row, heading: &str) -> Option<[usize; 2]> {
    let find = |side| {
        row.cells()
            .position(|cell| squeezed(cell) == heading.replace('?', side))
    };
    Some([find("a")?, find("b")?])
}

/// Whether the first heading is that of a node's id, and none is that of a link's end.
pub(super) fn lists_ids(row: &Row) -> bool {
    let first = row.cells().map(squeezed).find(|cell| !cell.is_empty());
    matches!(first.as_deref(), Some("id" | "nodeid")) && !row.cells().any(is_heading)
}

/// Whether the first two headings are those of a node and of something about it.
pub(super) fn describes_nodes(row: &Row) -> bool {
    const ATTRIBUTES: [&str; 24] = [
        "label",
        "name",
        "type",
        "kind",
        "role",
        "group",
        "x",
        "y",
        "lat",
        "latitude",
        "lon",
        "lng",
        "longitude",
        "ip",
        "address",
        "status",
        "description",
        "color",
        "size",
        "degree",
        "country",
        "platform",
        "ipaddress",
        "mgmtip",
    ];
    let mut headings = row.cells().map(squeezed).skip_while(String::is_empty);
    let [first, second] = [(); 2].map(|()| headings.next().unwrap_or_default());
    (first == "label" || NODE_NOUNS.contains(&&*first)) && ATTRIBUTES.contains(&&*second)
}

/// Whether a cell is a word that only a header would have.
pub(super) fn is_heading(cell: &str) -> bool {
    [
        "source",
        "target",
        "from",
        "to",
        "port",
        "weight",
        "interface",
    ]
    .contains(&&*squeezed(cell))
        || parse(cell).iter().any(|(_, noun)| noun == "port")
}
