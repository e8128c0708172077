//! A sequence of actions, packed: about one byte a move.

use prost::encoding::{decode_varint, encode_varint};

use crate::{Action, Port};

/// Appends an action: port + 1 for a move, 0 and the rounds for a wait, 0 and 0 for a halt.
pub fn push(itinerary: &mut Vec<u8>, action: Action) {
    let rounds = match action {
        Action::Move(port) => return encode_varint(u64::from(port.0) + 1, itinerary),
        Action::Wait(rounds) => rounds,
        Action::Halt => 0,
    };
    itinerary.push(0);
    encode_varint(rounds, itinerary);
}

/// The actions of an itinerary. They end early where the bytes are malformed.
pub fn actions(mut itinerary: &[u8]) -> impl Iterator<Item = Action> {
    std::iter::from_fn(move || {
        Some(match decode_varint(&mut itinerary).ok()? {
            0 => match decode_varint(&mut itinerary).ok()? {
                0 => Action::Halt,
                rounds => Action::Wait(rounds),
            },
            code => Action::Move(Port(u32::try_from(code - 1).ok()?)),
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn actions_come_back_as_they_were_pushed() {
        let all = [
            Action::Move(Port(0)),
            Action::Wait(u64::MAX),
            Action::Move(Port(u32::MAX)),
            Action::Halt,
        ];
        let mut itinerary = Vec::new();
        all.iter().for_each(|action| push(&mut itinerary, *action));
        assert_eq!(actions(&itinerary).collect::<Vec<_>>(), all);
    }
}
