#![no_main]

use rdv_topology::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rdv_topology_fuzz::check(bytes, Some(Format::Netlab)));
