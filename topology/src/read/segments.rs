//! The wiring of a lab, where a link may have one member or many.

use super::Fault;
use super::draft::{Draft, End};
use crate::error::quoted;

/// Adds segments to a draft, and remembers what the user must be told.
#[derive(Default)]
pub(super) struct Segments {
    /// Where each stands that joins no two nodes.
    left_out: Vec<usize>,
    /// The nodes that stand for segments, and where each segment is.
    switches: Vec<(String, usize)>,
}

impl Segments {
    /// Two members make a link. More get a node between them, which is called `name` if that is free.
    pub fn add(
        &mut self,
        name: &str,
        members: &[End],
        at: usize,
        draft: &mut Draft,
    ) -> Result<(), Fault> {
        match *members {
            [] | [_] => self.leave_out(at),
            [a, b] => draft.link([a, b], false, at)?,
            _ => {
                let mut name = name.to_owned();
                while draft.has_node(&name) {
                    name = format!("{name}-{}", self.switches.len() + 1);
                }
                let switch = End::at(draft.mention(&name, at)?);
                for &member in members {
                    draft.link([member, switch], false, at)?;
                }
                self.switches.push((name, at));
            }
        }
        Ok(())
    }

    pub fn leave_out(&mut self, at: usize) {
        self.left_out.push(at);
    }

    pub fn finish(self, draft: &mut Draft) {
        if let Some((name, at)) = self.switches.first() {
            let cause = format!(
                "a segment with more than two members becomes a node that is linked to each, like a switch: {} from here on, the first named {}",
                self.switches.len(),
                quoted(name)
            );
            draft.warn(Fault::at(*at, cause));
        }
        if let Some(&first) = self.left_out.first() {
            let cause = format!(
                "links that join no two nodes of the lab are left out: {} from here on",
                self.left_out.len()
            );
            draft.warn(Fault::at(first, cause));
        }
    }
}
