//! The nodes and links of a containerlab topology file.

use super::Fault;
use super::draft::Draft;
use super::yaml::{Document, Value};

/// What containerlab takes for something outside the lab where a node's name would stand.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];

pub(super) fn is_recognized(sample: &str) -> bool {
    sample
        .lines()
        .filter_map(|line| line.split_once(':'))
        .any(|(key, value)| {
            let value = value.trim_start();
            key.trim()
                .trim_matches(['"', '\''])
                .eq_ignore_ascii_case("topology")
                && (value.is_empty() || value.starts_with(['{', '#', '&']))
        })
}

pub(super) fn read(text: &str, draft: &mut Draft) -> Result<(), Fault> {
    let document = Document::parse(text)?;
    let topology = document
        .root()
        .map_or(Ok(None), |root| root.get("topology"))?;
    let topology = topology
        .ok_or_else(|| Fault::in_file("it has no `topology`, so it is not a containerlab file"))?;
    let nodes = topology.get("nodes")?;
    refuse_merge(topology)?;
    if let Some(nodes) = nodes {
        refuse_merge(nodes)?;
        declare(nodes, draft)?;
    }
    let Some(links) = topology.get("links")? else {
        return Ok(());
    };
    let mut leaving = Vec::new();
    for link in links
        .list()
        .ok_or_else(|| Fault::at(links.at(), "links must be a list"))?
    {
        let is_outside = |(name, _): &(&str, _)| OUTSIDE.contains(name) && !draft.has_node(name);
        let Some([a, b]) = endpoints(link)?.filter(|ends| !ends.iter().any(is_outside)) else {
            leaving.push(link.at());
            continue;
        };
        if nodes.is_none() {
            draft.mention(a.0, link.at())?;
            draft.mention(b.0, link.at())?;
        }
        let ends = [
            draft.end(a.0, a.1, link.at())?,
            draft.end(b.0, b.1, link.at())?,
        ];
        draft.link(ends, false, link.at())?;
    }
    if let Some(&first) = leaving.first() {
        let cause = format!(
            "links that join no two nodes of the lab are left out: {} from here on",
            leaving.len()
        );
        draft.warn(Fault::at(first, cause));
    }
    Ok(())
}

fn declare(nodes: Value<'_>, draft: &mut Draft) -> Result<(), Fault> {
    let cause = "nodes must be a map from each node's name to its settings";
    let malformed = || Fault::at(nodes.at(), cause);
    for (name, _) in nodes.map().ok_or_else(malformed)? {
        draft.declare(name.text().ok_or_else(malformed)?, name.at())?;
    }
    Ok(())
}

/// YAML's merge key would pass for a node, or what it brings in would be lost.
fn refuse_merge(map: Value<'_>) -> Result<(), Fault> {
    let mut keys = map.map().into_iter().flatten().map(|(key, _)| key);
    match keys.find(|key| key.text() == Some("<<")) {
        Some(merge) => Err(Fault::at(
            merge.at(),
            "nodes and links are not merged in with `<<`; write them out here",
        )),
        None => Ok(()),
    }
}

/// A node's name and its interface.
type Endpoint<'a> = (&'a str, Option<&'a str>);

/// A link's two ends, or `None` for the kinds of link that have one, such as a tunnel.
fn endpoints(link: Value<'_>) -> Result<Option<[Endpoint<'_>; 2]>, Fault> {
    let ends = link.get("endpoints")?.and_then(Value::list);
    match ends.map(|ends| ends.take(3).collect::<Vec<_>>()).as_deref() {
        Some(&[a, b]) => Ok(Some([endpoint(a)?, endpoint(b)?])),
        None if link.get("endpoint")?.is_some() => Ok(None),
        _ => Err(Fault::at(
            link.at(),
            "a link needs two endpoints, as in `endpoints: [a:eth1, b:eth1]`",
        )),
    }
}

fn endpoint(end: Value<'_>) -> Result<Endpoint<'_>, Fault> {
    if let Some(brief) = end.text() {
        return Ok(brief
            .split_once(':')
            .map_or((brief, None), |(node, interface)| {
                (node.trim(), Some(interface))
            }));
    }
    let node = end.get("node")?.and_then(Value::text);
    let node = node.ok_or_else(|| {
        Fault::at(
            end.at(),
            "an endpoint is `node:interface`, or a map with a node",
        )
    })?;
    Ok((node, end.get("interface")?.and_then(Value::text)))
}
