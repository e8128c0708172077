//! Closures capture copies of variables, which they cannot change.
//!
//! Rhai would share a captured variable behind a lock. Shared values can form cycles, which leak,
//! and a lock that is taken makes Rhai sleep and try again, which no count would bound.

use std::collections::BTreeSet;

use rhai::{ASTNode, EvalContext, Stmt};

#[derive(Default)]
pub(super) struct Captures {
    /// Whether Rhai is about to share the variables that it looks up. It leaves alone any that the
    /// host claims to know, and then hands the closure a copy.
    pub imminent: bool,
    names: BTreeSet<String>,
}

impl Captures {
    #[inline]
    pub fn observe(&mut self, context: &mut EvalContext, node: ASTNode) {
        self.imminent = false;
        match node {
            ASTNode::Stmt(Stmt::Share(variables)) => {
                self.note(variables.iter().map(|(ident, _)| ident.name.as_str()));
            }
            ASTNode::Stmt(Stmt::Noop(_)) if !self.names.is_empty() && enters_closure(context) => {
                self.freeze(context)
            }
            _ => {}
        }
    }

    #[cold]
    fn note<'a>(&mut self, names: impl Iterator<Item = &'a str>) {
        self.imminent = true;
        self.names.extend(names.map(str::to_owned));
    }

    /// A change to a copy would be lost without a word, so it is made an error.
    #[cold]
    fn freeze(&self, context: &mut EvalContext) {
        let parameters = context.scope().iter_raw();
        let copies = parameters.filter_map(|(name, ..)| self.names.get(name));
        for name in copies.collect::<Vec<_>>() {
            if let Some(value) = context.scope_mut().get_mut(name) {
                *value = value.take().into_read_only();
            }
        }
    }
}

fn enters_closure(context: &EvalContext) -> bool {
    let frames = context.global_runtime_state().debugger().call_stack();
    (frames.last()).is_some_and(|frame| frame.fn_name.starts_with(CLOSURE))
}

/// Rhai names a closure with this and a hash.
pub(super) const CLOSURE: &str = "anon$";
