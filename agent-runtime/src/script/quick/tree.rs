//! A script with its variables and functions looked up.

use std::{collections::BTreeSet, ops::RangeInclusive};

use super::{Exit, library::Delegate, methods::Known, operators::Operator};

#[derive(Debug)]
pub(crate) struct Program {
    /// The statements outside functions, which run before each step.
    pub(super) start: Function,
    pub(super) functions: Vec<Function>,
    pub(super) step: usize,
    /// The names that would mean something else to the library, where it takes a function's name.
    pub(super) function_names: BTreeSet<String>,
}

#[derive(Debug)]
pub(super) struct Function {
    pub parameters: usize,
    /// With the parameters, which come first.
    pub variables: usize,
    /// How deep its syntax is, which is what a call takes of the stack.
    pub depth: usize,
    pub body: Node,
}

#[derive(Debug)]
pub(super) enum Node {
    /// Only Rhai can run it.
    Unknown,
    Unit,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Character(char),
    Text(Box<str>),
    Interpolated(Box<(Vec<Node>, Delegate)>),
    Array(Vec<Node>),
    Map(Vec<(Box<str>, Node)>),
    /// A function, and what it captures.
    Closure(usize, Vec<Node>),
    Read(Place),
    Not(Box<Node>),
    Negative(Box<Node>),
    Binary(Box<(Operation, Node, Node)>),
    And(Vec<Node>),
    Or(Vec<Node>),
    /// `??`
    FirstSet(Vec<Node>),
    Block(Vec<Node>),
    Let(usize, Box<Node>),
    If(Box<[Node; 3]>),
    Switch(Box<Switch>),
    Loop(Box<Loop>),
    For(Box<For>),
    Exit(Exit, Box<Node>),
    Chain(Box<Chain>),
    Assignment(Box<Assignment>),
    /// `f(a, b)`, for a function of the script's.
    Call(usize, Vec<Node>),
    /// The same for one of the library's, whose first argument is no variable.
    LibraryCall(Box<(Method, Vec<Node>)>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    This,
    Variable(usize),
    /// A constant, or a closure's parameter, which Rhai may refuse to change.
    Frozen(usize),
    /// A variable of [`Program::start`].
    Global(usize),
}

#[derive(Debug)]
pub(super) struct Operation {
    pub operator: Operator,
    pub otherwise: Delegate,
}

#[derive(Debug)]
pub(super) struct Switch {
    pub value: Node,
    /// Each with its condition.
    pub arms: Vec<(Node, Node)>,
    /// Rhai keeps only the hash of each case. In the order of those.
    pub cases: Vec<(u64, Vec<usize>)>,
    pub hasher: ahash::RandomState,
    pub ranges: Vec<(RangeInclusive<i64>, usize)>,
    pub default: Option<usize>,
}

#[derive(Debug)]
pub(super) struct Loop {
    pub condition: Node,
    pub body: Node,
    /// False for `do`, whose `continue` skips the test too.
    pub tests_first: bool,
}

#[derive(Debug)]
pub(super) struct For {
    pub items: Items,
    pub variable: usize,
    pub counter: Option<usize>,
    pub body: Node,
}

#[derive(Debug)]
pub(super) enum Items {
    Of(Node),
    /// `range(from, to, step)`
    Steps([Node; 3]),
}

/// `a.b[c].d(e)`. All its indices and arguments are evaluated first, and then its root.
#[derive(Debug)]
pub(super) struct Chain {
    pub root: Node,
    pub links: Vec<Link>,
    pub operands: Vec<Node>,
    /// Whether its first method may change the place that it is called on.
    pub may_change: bool,
}

#[derive(Debug)]
pub(super) struct Link {
    /// `?.` and `?[`
    pub is_optional: bool,
    pub kind: LinkKind,
}

#[derive(Debug)]
pub(super) enum LinkKind {
    Field(Box<str>, Delegate),
    Index(Delegate),
    Method(Method),
}

#[derive(Debug)]
pub(super) struct Method {
    pub name: Box<str>,
    /// Besides the value that it is called on.
    pub arguments: usize,
    pub callee: Callee,
    pub line: u32,
}

#[derive(Debug)]
pub(super) enum Callee {
    /// With `this` bound.
    Method(usize),
    /// With a copy of the value as its first argument.
    Function(usize),
    Library(Option<Known>, Delegate),
}

/// Its value is evaluated before anything of its target.
#[derive(Debug)]
pub(super) struct Assignment {
    pub place: Place,
    pub links: Vec<Link>,
    pub operands: Vec<Node>,
    pub operation: Option<Operation>,
    pub value: Node,
}
