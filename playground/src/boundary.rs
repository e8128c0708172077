//! The functions that JavaScript calls and offers.

#![allow(unsafe_code)]

use std::panic;

#[link(wasm_import_module = "rdv")]
unsafe extern "C" {
    /// Writes as many bytes as `ask` was told of.
    fn fetch(question: *mut u8, contents: *mut u8);
    fn answered(text: *const u8, bytes: usize);
    fn panicked(text: *const u8, bytes: usize);
    pub safe fn now_seconds() -> f64;
    pub safe fn simulated(round: u64, moves: u64);
    pub safe fn checked(share: f64);
    pub safe fn searched(states: u64, bytes: u64);
}

#[cfg_attr(target_family = "wasm", unsafe(no_mangle))]
extern "C" fn ask(question_bytes: usize, contents_bytes: usize) {
    panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        // SAFETY: it only reads the text, and before it returns.
        unsafe { panicked(text.as_ptr(), text.len()) }
    }));
    let (mut question, mut contents) = (vec![0; question_bytes], vec![0; contents_bytes]);
    // SAFETY: both have the length that the caller gave.
    unsafe { fetch(question.as_mut_ptr(), contents.as_mut_ptr()) };
    let text = crate::answer(&question, &contents);
    // SAFETY: as for `panicked`.
    unsafe { answered(text.as_ptr(), text.len()) }
}
