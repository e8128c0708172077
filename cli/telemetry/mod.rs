//! OpenTelemetry: the spans of a daemon or a clock, sent to a collector by OTLP.
//!
//! A span that ends goes into a bounded queue, or is dropped if that is full. Another thread sends
//! them, so no run ever waits for the collector.

mod collector;
mod layer;
mod limits;
mod settings;
mod variables;

use std::sync::{OnceLock, atomic::Ordering};

use opentelemetry::{KeyValue, trace::SpanKind};
use opentelemetry_sdk::{
    Resource,
    resource::TelemetryResourceDetector,
    trace::{
        BatchConfigBuilder, BatchSpanProcessor, Sampler, SamplingDecision, ShouldSample, SpanData,
        SpanProcessor,
    },
};
use rdv_deploy::ScratchCluster;
use tracing::{info, warn};

pub use self::layer::ExportLayer;
use self::{
    collector::{Collector, IS_FAILING},
    limits::{LAST_EXPORT, LAST_EXPORTS},
    settings::Settings,
};
use crate::terminal;

static EXPORT: OnceLock<Export> = OnceLock::new();

struct Export {
    queue: BatchSpanProcessor,
    sampler: Sampler,
}

/// Whether the environment asks for spans.
pub fn is_on() -> bool {
    matches!(Settings::read(), Ok(Some(_)))
}

/// For a command that starts a cluster. As OpenTelemetry specifies, a wrong setting stops nothing.
pub fn warn_of_settings(in_containers: bool) {
    match Settings::read() {
        Err(error) => terminal::warn([format!("no spans will be sent: {error}")]),
        Ok(Some(settings)) => {
            terminal::warn(&settings.warnings);
            if in_containers && settings.is_on_loopback() {
                terminal::warn([
                    "no spans will arrive: in a container, the collector's address means that container. \
                     With Docker, this machine is host.docker.internal",
                ]);
            }
        }
        Ok(None) => {}
    }
}

/// Sends this process's spans from now on, if the environment asks for them. Dropping the result
/// sends the last ones.
pub fn start(service: &'static str, instance: String) -> LastExport {
    match Settings::read() {
        Ok(Some(settings)) => {
            info!(collector = settings.endpoint.host(), "sending spans");
            settings.warnings.iter().for_each(|it| warn!("{it}"));
            let batches = BatchConfigBuilder::default()
                .with_scheduled_delay(settings.delay)
                .with_max_queue_size(settings.queue_spans)
                .with_max_export_batch_size(settings.batch_spans);
            let resource = resource(service, instance, settings.attributes.clone());
            EXPORT.get_or_init(|| Export {
                sampler: settings.sampler.clone(),
                queue: BatchSpanProcessor::new(Collector::new(settings, resource), batches.build()),
            });
            rdv_clock_sync::trace_runs(is_sampled);
        }
        Ok(None) => {}
        Err(error) => warn!("no spans will be sent: {error}"),
    }
    LastExport
}

/// What the environment says comes before our own attributes.
fn resource(service: &'static str, instance: String, given: Vec<KeyValue>) -> Resource {
    Resource::builder_empty()
        .with_attributes([
            KeyValue::new("service.name", service),
            KeyValue::new("service.instance.id", instance),
            KeyValue::new("service.version", env!("CARGO_PKG_VERSION")),
        ])
        .with_detector(Box::new(TelemetryResourceDetector))
        .with_attributes(given)
        .build()
}

fn is_sampled(trace: u128) -> bool {
    EXPORT.get().is_some_and(|Export { sampler, .. }| {
        let answer =
            sampler.should_sample(None, trace.into(), "run", &SpanKind::Internal, &[], &[]);
        answer.decision == SamplingDecision::RecordAndSample
    })
}

fn enqueue(span: SpanData) {
    if let Some(export) = EXPORT.get() {
        export.queue.on_end(span);
    }
}

#[must_use]
pub struct LastExport;

impl Drop for LastExport {
    fn drop(&mut self) {
        // A collector that lost the last batch is not worth waiting for.
        if let Some(export) = EXPORT.get()
            && !IS_FAILING.load(Ordering::Relaxed)
        {
            let _ = export.queue.shutdown_with_timeout(LAST_EXPORT);
        }
    }
}

/// Ends the cluster of one run. If its processes have spans, they get the time to send them.
pub fn end(cluster: ScratchCluster) {
    if is_on() {
        cluster.stop(LAST_EXPORTS);
    }
}
