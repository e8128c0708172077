//! Words with few ones, found by their rank and never by listing them.

use super::Schedule;
use crate::Label;

/// How a word's number of ones relates to the weight.
#[derive(Clone, Copy, Debug)]
pub(super) enum Ones {
    Exactly,
    AtMost,
}

/// The shortest words of a weight that are enough for a label space.
#[derive(Debug)]
pub(super) struct Words {
    ones: Ones,
    pub weight: u32,
    /// The paper's t.
    pub length: u64,
}

impl Words {
    pub fn new(ones: Ones, weight: u32, labels: u64) -> Words {
        let enough = |length| ones.count(length, weight) >= labels;
        let length = least(labels + u64::from(weight), enough);
        Words {
            ones,
            weight,
            length,
        }
    }

    /// The `label`-th smallest word. Its first one stands as far left as leaves no more than
    /// `rank` words below it; the rest is the same problem with one less weight.
    pub fn word(&self, label: Label) -> Schedule {
        let mut rank = label.0 - 1;
        let mut word = Schedule::default();
        for weight in (1..=self.weight).rev() {
            let room = self.length - word.blocks();
            let needed = least(room, |length| self.ones.count(length, weight) > rank);
            if needed == 0 {
                break;
            }
            rank -= self.ones.count(needed - 1, weight);
            word = word.wait(room - needed).explore();
        }
        let rest = self.length - word.blocks();
        word.wait(rest)
    }
}

/// The weights that give shorter words than every smaller weight.
pub(super) fn useful_weights(ones: Ones, labels: u64) -> impl Iterator<Item = u32> {
    let mut shortest = u64::MAX;
    (1..u64::BITS).filter(move |&weight| {
        let length = Words::new(ones, weight, labels).length;
        let shorter = length < shortest;
        shortest = shortest.min(length);
        shorter
    })
}

impl Ones {
    /// How many words have this length and weight, saturating.
    fn count(self, length: u64, weight: u32) -> u64 {
        let weight = u64::from(weight);
        match self {
            Ones::Exactly if weight > length => 0,
            Ones::Exactly => binomials(length, weight.min(length - weight))
                .try_fold(1, |_, binomial| binomial)
                .unwrap_or(u64::MAX),
            Ones::AtMost => binomials(length, weight.min(length))
                .try_fold(1u64, |sum, binomial| sum.checked_add(binomial?))
                .unwrap_or(u64::MAX),
        }
    }
}

/// C(n, 1) to C(n, k), with `None` at an overflow.
fn binomials(n: u64, k: u64) -> impl Iterator<Item = Option<u64>> {
    let mut last = 1u64;
    (0..k).map(move |i| {
        let next = u128::from(last) * u128::from(n - i) / u128::from(i + 1);
        last = next.try_into().ok()?;
        Some(last)
    })
}

/// The least number for which `holds`, given that it holds from there up to `high`.
fn least(mut high: u64, holds: impl Fn(u64) -> bool) -> u64 {
    let mut low = 0;
    while low < high {
        let middle = low.midpoint(high);
        if holds(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::MAX_LABEL;

    fn value(word: &Schedule) -> u128 {
        let bit = |one: &u64| 1 << (word.blocks() - 1 - one);
        word.explorations().iter().map(bit).sum()
    }

    #[test]
    fn unranking_agrees_with_listing_the_words() {
        for ones in [Ones::Exactly, Ones::AtMost] {
            for (weight, labels) in [(1, 2), (1, 12), (2, 16), (3, 2), (3, 100), (7, 128)] {
                let words = Words::new(ones, weight, labels);
                let list = |length: u64| {
                    (0..1u128 << length).filter(move |word| match ones {
                        Ones::Exactly => word.count_ones() == weight,
                        Ones::AtMost => word.count_ones() <= weight,
                    })
                };
                assert!(list(words.length - 1).count() < labels as usize);
                let unranked = (1..=labels).map(|label| value(&words.word(Label(label))));
                assert!(unranked.eq(list(words.length).take(labels as usize)));
            }
        }
    }

    #[test]
    fn the_largest_label_space_unranks_without_overflow() {
        let last = |ones, weight| Words::new(ones, weight, MAX_LABEL).word(Label(MAX_LABEL));
        assert_eq!(last(Ones::Exactly, 1).blocks(), MAX_LABEL);
        assert_eq!(last(Ones::Exactly, 1).explorations(), [0]);
        assert_eq!(last(Ones::Exactly, 2).blocks(), (1 << 32) + 1);
        assert_eq!(last(Ones::Exactly, 33).blocks(), 67);
        assert_eq!(last(Ones::Exactly, 4096).explorations().len(), 4096);
        assert_eq!(value(&last(Ones::AtMost, 63)), u128::from(MAX_LABEL - 1));
    }
}
