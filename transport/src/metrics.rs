//! Prometheus metrics, read from a state machine when they are scraped. The machines count in
//! plain integers, so a hop pays for no atomic.

use std::{fmt, time::Duration};

use axum::{
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, EncodeMetric, MetricEncoder, NoLabelSet, text::encode},
    metrics::{MetricType, counter::ConstCounter, gauge::ConstGauge},
    registry::Registry,
};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// A metric's name (without `rdv_`, and `_total`), its help text and its value.
pub enum Reading {
    /// Only grows.
    Counter(&'static str, &'static str, u64),
    /// Goes up and down.
    Gauge(&'static str, &'static str, usize),
    /// Durations: their sum, and each bucket's upper bound with the number that fell into it.
    /// The last bound is `Duration::MAX`.
    Histogram(&'static str, &'static str, Duration, Vec<(Duration, u64)>),
}

struct Histogram(Duration, Vec<(Duration, u64)>);

impl EncodeMetric for Histogram {
    fn encode(&self, mut encoder: MetricEncoder) -> fmt::Result {
        let Self(sum, buckets) = self;
        let in_seconds = |&(bound, count): &(Duration, u64)| match bound {
            Duration::MAX => (f64::MAX, count),
            _ => (bound.as_secs_f64(), count),
        };
        let count = buckets.iter().map(|(_, count)| count).sum();
        let buckets: Vec<_> = buckets.iter().map(in_seconds).collect();
        encoder.encode_histogram::<NoLabelSet>(sum.as_secs_f64(), count, &buckets, None)
    }

    fn metric_type(&self) -> MetricType {
        MetricType::Histogram
    }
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
            Reading::Histogram(name, help, sum, buckets) => {
                write(name, help, &Histogram(sum, buckets))
            }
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
