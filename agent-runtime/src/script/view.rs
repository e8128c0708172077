//! The argument of `step`.

use rhai::{Dynamic, Map};

use super::{
    guarded, meter,
    others::{self, Others},
    report::Fault,
    senses::{self, Fallible},
};
use crate::Situation;

/// Unless it `interacts`, it has only what the first release had. A key that is left out reads as `()`.
pub(super) fn of(situation: &Situation, interacts: bool) -> Fallible<Dynamic> {
    // Rhai's integers are signed, so larger numbers read as the largest.
    let number = |number: u64| Dynamic::from_int(number.try_into().unwrap_or(i64::MAX));
    let entry = situation.entry.map(|port| number(port.0.into()));
    let fields = [
        ("degree", number(situation.degree.into())),
        ("entry", entry.unwrap_or_default()),
        ("exploration_rounds", number(situation.exploration_rounds)),
        ("label", number(situation.label.0)),
        ("labels", number(situation.labels)),
        ("round", number(situation.round)),
    ];
    let mut view = Map::from(fields.map(|(key, value)| (key.into(), value)));
    if interacts {
        add_surroundings(&mut view, situation)?;
    }
    let view = Dynamic::from_map(view);
    Ok(guarded::view_of(&view, situation).unwrap_or(view))
}

fn add_surroundings(view: &mut Map, situation: &Situation) -> Fallible<()> {
    view.insert(others::KEY.into(), Dynamic::from(Others::ALL));
    if let Some(port) = situation.blocked {
        view.insert("blocked".into(), i64::from(port.0).into());
    }
    let (board, open) = senses::with(|here| Ok((here.board.clone(), here.open())))?;
    if let Some(open) = open {
        view.insert("open".into(), open.into());
    }
    if let Some(board) = board {
        meter::handle_packed(board.packed().len())?;
        view.insert("board".into(), board.open().map_err(Fault::into_cause)?);
    }
    Ok(())
}
