//! Tests of the crate through its public interface.

mod adjacency;
mod dot;
mod encodings;
mod families;
mod foreign;
mod generators;
mod gml;
mod graphml;
mod graphs;
mod json;
mod labs;
mod limits;
mod ports;
mod reading;
mod rivals;
mod round_trip;
mod shared;
mod small_formats;
mod tables;
mod tours;
mod writers;
