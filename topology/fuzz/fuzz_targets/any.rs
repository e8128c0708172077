#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rdv_topology_fuzz::check(bytes, None));
