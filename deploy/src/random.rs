//! The operating system's random numbers.

pub fn new_seed() -> String {
    let mut seed = [0; 16];
    getrandom::fill(&mut seed).expect("the operating system has random numbers");
    hex::encode(seed)
}

/// All of `0..count`, from a random start, so that simultaneous searches seldom collide.
pub fn rotation(count: usize) -> impl Iterator<Item = usize> {
    let number = getrandom::u64().expect("the operating system has random numbers");
    let start = number.checked_rem(count as u64).unwrap_or(0) as usize;
    (start..count).chain(0..start)
}
