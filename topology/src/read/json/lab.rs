//! The `topology-data.json` that containerlab writes when it deploys a lab.

use serde_json::value::RawValue;

use super::object::Object;
use super::{File, name};
use crate::read::draft::Draft;
use crate::read::segments::Segments;
use crate::read::{Fault, containerlab};

/// It has its nodes in an object, by name.
pub(super) fn read<'a>(
    file: File<'a>,
    nodes: &Object<'a>,
    links: &'a RawValue,
    draft: &mut Draft,
) -> Result<(), Fault> {
    for (name, settings) in &nodes.0 {
        draft.declare(name, file.offset(settings))?;
    }
    let mut segments = Segments::default();
    for link in file.list(links, "links")? {
        // Older versions have no `endpoints` around the two ends.
        let wrapped = Object::of(link).and_then(|link| link.get("endpoints"));
        let ends = Object::of(wrapped.unwrap_or(link));
        let node = |side| name(Object::of(ends.as_ref()?.get(side)?)?.get("node")?);
        let (a, z) = (node("a"), node("z"));
        let has_one_end = wrapped.is_some() && ends.as_ref().is_some_and(|ends| ends.0.len() == 1);
        if a.is_none() || z.is_none() && !has_one_end {
            let cause = "where nodes is no list, as in containerlab's topology-data.json, a link needs the ends a and z, each with a node";
            return Err(file.fault(link, cause));
        }
        let ends = a.as_deref().zip(z.as_deref()).map(<[&str; 2]>::from);
        containerlab::add_link(ends, file.offset(link), &mut segments, draft)?;
    }
    segments.finish(draft);
    Ok(())
}
