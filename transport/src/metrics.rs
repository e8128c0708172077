//! Prometheus metrics, read from a state machine when they are scraped. The machines count in
//! plain integers, so a hop pays for no atomic.

use std::fmt;

use axum::{
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, EncodeMetric, text::encode},
    metrics::{counter::ConstCounter, gauge::ConstGauge},
    registry::Registry,
};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// A metric's name (without `rdv_`, and `_total`), its help text and its value.
pub enum Reading {
    /// Only grows.
    Counter(&'static str, &'static str, u64),
    /// Goes up and down.
    Gauge(&'static str, &'static str, usize),
}

struct Readings<F>(F);

impl<F> fmt::Debug for Readings<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Readings")
    }
}

impl<F: Fn() -> Vec<Reading> + Send + Sync + 'static> Collector for Readings<F> {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let mut write = |name, help, metric: &dyn EncodeMetric| {
            metric.encode(encoder.encode_descriptor(name, help, None, metric.metric_type())?)
        };
        self.0().into_iter().try_for_each(|reading| match reading {
            Reading::Counter(name, help, value) => write(name, help, &ConstCounter::new(value)),
            Reading::Gauge(name, help, value) => write(name, help, &ConstGauge::new(value as i64)),
        })
    }
}

pub fn registry(readings: impl Fn() -> Vec<Reading> + Send + Sync + 'static) -> Registry {
    let mut registry = Registry::with_prefix("rdv");
    registry.register_collector(Box::new(Readings(readings)));
    registry
}

pub fn scrape(registry: &Registry) -> Response {
    let mut text = String::new();
    match encode(&mut text, registry) {
        Ok(()) => ([(CONTENT_TYPE, OPEN_METRICS)], text).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}
