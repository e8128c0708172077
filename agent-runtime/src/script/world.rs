//! The argument of a judge's functions.

use rhai::{Dynamic, Engine};

use super::{
    lazy::{self, Entry, Field, List, Record},
    running,
    senses::Fallible,
};
use crate::judge::{IndexedScene, JudgedAgent, JudgedNode};

/// That of the judge that is running.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct World;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct WorldAgent(usize);

#[derive(Clone, Copy, PartialEq)]
pub(super) struct WorldNode(u32);

impl Record for World {
    const TYPE: &str = "world";
    const HAS: &str = "the world has";
    const FIELDS: &[Field<Self>] = &[
        ("agents", |_| Ok(Dynamic::from(List::<WorldAgent>::ALL))),
        ("nodes", |_| Ok(Dynamic::from(List::<WorldNode>::ALL))),
    ];
}

impl Record for WorldAgent {
    const TYPE: &str = "agent";
    const HAS: &str = "an agent has a";
    const FIELDS: &[Field<Self>] = &[
        ("label", |it| it.get(|agent| (agent.label.0 as i64).into())),
        ("node", |it| {
            it.get(|agent| agent.node.map_or(Dynamic::UNIT, number))
        }),
        ("memory", |it| {
            lazy::open(&it.get(|agent| agent.memory.clone())?)
        }),
        ("halted", |it| it.get(|agent| agent.halted.into())),
        ("lost", |it| it.get(|agent| agent.lost.into())),
    ];
}

impl Record for WorldNode {
    const TYPE: &str = "node";
    const HAS: &str = "a node has a";
    const FIELDS: &[Field<Self>] = &[
        ("name", |it| it.get(|node| node.name.into())),
        ("agents", |it| {
            with(|all| all.labels_on(it.0).map(|label| label.0 as i64).collect())
        }),
        ("neighbours", |it| {
            with(|all| all.scene.neighbours(it.0).into_iter().map(number).collect())
        }),
        ("board", |it| {
            lazy::open(it.get(|node| node.board)?.packed())
        }),
        ("visited", |it| {
            with(|all| all.scene.was_visited(it.0).into())
        }),
        ("black_hole", |it| it.get(|node| node.black_hole.into())),
    ];
}

impl Entry for WorldAgent {
    const LIST: &str = "world.agents";

    fn count() -> usize {
        with(|all| all.scene.agents().len()).unwrap_or(0)
    }

    fn at(index: usize) -> WorldAgent {
        WorldAgent(index)
    }
}

impl Entry for WorldNode {
    const LIST: &str = "world.nodes";

    fn count() -> usize {
        with(|all| all.scene.node_count() as usize).unwrap_or(0)
    }

    fn at(index: usize) -> WorldNode {
        WorldNode(index as u32)
    }
}

impl WorldAgent {
    fn get<T>(self, field: impl FnOnce(&JudgedAgent) -> T) -> Fallible<T> {
        with(|all| field(&all.scene.agents()[self.0]))
    }
}

impl WorldNode {
    fn get<T>(self, field: impl FnOnce(JudgedNode) -> T) -> Fallible<T> {
        with(|all| field(all.scene.node(self.0)))
    }
}

fn with<T>(work: impl FnOnce(&IndexedScene) -> T) -> Fallible<T> {
    // A scene is its host's code, which may pack a value, so the step is not borrowed meanwhile.
    let judged = running::with(|step| step.judged.clone());
    Ok(work(&*judged.ok_or("only a judge sees the world")?))
}

fn number(index: u32) -> Dynamic {
    i64::from(index).into()
}

pub(super) fn register(engine: &mut Engine) {
    lazy::register_record::<World>(engine);
    lazy::register_list::<WorldAgent>(engine);
    lazy::register_list::<WorldNode>(engine);
}
