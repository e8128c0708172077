//! Turns the `tracing` spans whose target is [`SPANS`] into OpenTelemetry's.
//!
//! They bring their own ids and start times, which no tracer of the SDK takes: a run's span is
//! begun by one clock, and may be ended by another.

use std::{
    fmt,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use opentelemetry::{
    InstrumentationScope, KeyValue, Value,
    trace::{SpanContext, SpanId, SpanKind, Status, TraceFlags, TraceId, TraceState},
};
use opentelemetry_sdk::trace::{IdGenerator, RandomIdGenerator, SpanData};
use rdv_transport::internal::SPANS;
use tracing::{
    Subscriber,
    field::{Field, Visit},
    span::{Attributes, Id, Record},
};
use tracing_subscriber::{Layer, layer::Context, registry::LookupSpan};

pub struct ExportLayer;

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for ExportLayer {
    fn on_new_span(&self, attributes: &Attributes, id: &Id, context: Context<S>) {
        if attributes.metadata().target() == SPANS
            && let Some(span) = context.span(id)
        {
            let mut open = OpenSpan::new();
            attributes.record(&mut open);
            span.extensions_mut().insert(open);
        }
    }

    fn on_record(&self, id: &Id, values: &Record, context: Context<S>) {
        if let Some(span) = context.span(id)
            && let Some(open) = span.extensions_mut().get_mut::<OpenSpan>()
        {
            values.record(open);
        }
    }

    fn on_close(&self, id: Id, context: Context<S>) {
        if let Some(span) = context.span(&id)
            && span.metadata().target() == SPANS
            && let Some(open) = span.extensions_mut().remove::<OpenSpan>()
        {
            super::enqueue(open.close(span.name()));
        }
    }
}

struct OpenSpan {
    trace: TraceId,
    id: SpanId,
    parent: SpanId,
    began: SystemTime,
    status: Status,
    attributes: Vec<KeyValue>,
}

impl OpenSpan {
    fn new() -> Self {
        Self {
            trace: TraceId::INVALID,
            id: RandomIdGenerator::default().new_span_id(),
            parent: SpanId::INVALID,
            began: SystemTime::now(),
            status: Status::Unset,
            attributes: Vec::new(),
        }
    }

    fn add(&mut self, field: &Field, value: impl Into<Value>) {
        self.attributes.push(KeyValue::new(field.name(), value));
    }

    fn close(self, name: &'static str) -> SpanData {
        let (sampled, state) = (TraceFlags::SAMPLED, TraceState::NONE);
        let scope = InstrumentationScope::builder("rdv").with_version(env!("CARGO_PKG_VERSION"));
        SpanData {
            span_context: SpanContext::new(self.trace, self.id, sampled, false, state),
            parent_span_id: self.parent,
            // The parent of a hop is a span of the clock.
            parent_span_is_remote: name == "hop",
            span_kind: SpanKind::Internal,
            name: name.into(),
            start_time: self.began,
            end_time: SystemTime::now().max(self.began),
            attributes: self.attributes,
            dropped_attributes_count: 0,
            events: Default::default(),
            links: Default::default(),
            status: self.status,
            instrumentation_scope: scope.build(),
        }
    }
}

impl Visit for OpenSpan {
    fn record_u128(&mut self, field: &Field, value: u128) {
        match field.name() {
            "trace" => self.trace = value.into(),
            _ => self.add(field, value.to_string()),
        }
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        match (field.name(), i64::try_from(value)) {
            ("id", _) => self.id = value.into(),
            ("parent", _) => self.parent = value.into(),
            ("began_unix_micros", _) => self.began = UNIX_EPOCH + Duration::from_micros(value),
            (_, Ok(number)) => self.add(field, number),
            // OTLP's integers are signed.
            (_, Err(_)) => self.add(field, value.to_string()),
        }
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.add(field, value);
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "error" => self.status = Status::error(value.to_owned()),
            _ => self.add(field, value.to_owned()),
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.add(field, format!("{value:?}"));
    }
}
