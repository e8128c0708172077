//! `write`, `read` and `random`: how a script reaches its [`Surroundings`].

use rhai::{Dynamic, Engine, EvalAltResult};

use super::{NO_BOARDS, meter, running};
use crate::Surroundings;

pub(super) type Fallible<T> = Result<T, Box<EvalAltResult>>;

/// Gives `work` the running step's surroundings, on the terms of [`running::with`].
pub(super) fn with<T>(work: impl FnOnce(&mut Surroundings) -> Result<T, String>) -> Fallible<T> {
    let result = running::with(|step| {
        match (&mut step.here, &step.judged) {
        (Some(here), _) => work(here),
        (None, Some(_)) => Err("a judge only looks at the world: it cannot write, read, draw random numbers or act".into()),
        (None, None) => Err("this call needs a run that is launched on a clock of this release, with no daemon of the first".into()),
    }
    });
    Ok(result?)
}

pub(super) fn register(engine: &mut Engine) {
    engine.register_fn("write", write).register_fn("read", read);
    engine.register_fn("random", random);
}

pub(super) fn random(bound: i64) -> Fallible<i64> {
    with(|here| Ok(here.try_random(bound.into())? as i64))
}

pub(super) fn write(key: &str, value: Dynamic) -> Fallible<()> {
    // Packing may look at other agents, so the surroundings are not borrowed meanwhile.
    let mut board = with(|here| here.board.clone().ok_or_else(|| NO_BOARDS.into()))?;
    if let Some(mut unseen) = with(|here| Ok(here.unseen_board.clone()))? {
        unseen.set(key, value.clone())?;
        meter::handle_packed(unseen.packed().len())?;
        with(|here| Ok(here.unseen_board.replace(unseen)))?;
    }
    board.set(key, value)?;
    meter::handle_packed(board.packed().len())?;
    with(|here| Ok(here.board.replace(board))).map(drop)
}

fn read(name: &str) -> Fallible<Dynamic> {
    meter::refuse_if_brief()?;
    with(|here| Ok(here.try_read(name)?.map_or(Dynamic::UNIT, Dynamic::from)))
}
