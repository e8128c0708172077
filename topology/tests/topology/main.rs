//! Tests of the crate through its public interface.

mod dot;
mod encodings;
mod families;
mod generators;
mod gml;
mod graphml;
mod graphs;
mod json;
mod limits;
mod ports;
mod reading;
mod round_trip;
mod shared;
mod small_formats;
mod tables;
mod tours;
