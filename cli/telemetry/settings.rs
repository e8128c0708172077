//! What the standard `OTEL_*` variables ask for. The SDK's own reading of them departs from the
//! specification, and is silent about wrong values.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use opentelemetry::KeyValue;
use opentelemetry_sdk::trace::Sampler;
use tonic::{
    codegen::http::{HeaderMap, HeaderName, HeaderValue},
    transport::Uri,
};

use super::{
    limits::{
        DEFAULT_BATCH_SPANS, DEFAULT_DELAY, DEFAULT_QUEUE_SPANS, DEFAULT_TIMEOUT, SHORTEST_DELAY,
    },
    variables::{
        BOOLEAN, DURATION, Reader, SPAN_COUNT, TIMEOUT, Type, exporter_variable, pairs, variable,
    },
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    Grpc,
    HttpProtobuf,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub protocol: Protocol,
    /// For HTTP, with its path.
    pub endpoint: Uri,
    pub headers: HeaderMap,
    pub timeout: Duration,
    /// Of the process. A later one replaces an earlier one of its key.
    pub attributes: Vec<KeyValue>,
    pub sampler: Sampler,
    pub delay: Duration,
    pub queue_spans: usize,
    pub batch_spans: usize,
    /// About the values that are ignored.
    pub warnings: Vec<String>,
}

enum Exporter {
    Otlp,
    None,
    /// One that OpenTelemetry has and rdv lacks. Who names it has not asked for OTLP.
    Other,
}

const EXPORTER: Type<Exporter> = Type("otlp or none", |names| {
    let has = |name: &str| names.split(',').any(|it| it.trim() == name);
    let others = ["zipkin", "jaeger", "console", "logging", "otlp/stdout"];
    match names {
        "none" => Some(Exporter::None),
        _ if has("otlp") => Some(Exporter::Otlp),
        _ => (others.into_iter().any(has)).then_some(Exporter::Other),
    }
});

const PROTOCOL: Type<Protocol> = Type("http/protobuf or grpc", |name| match name {
    "http/protobuf" => Some(Protocol::HttpProtobuf),
    "grpc" => Some(Protocol::Grpc),
    _ => None,
});

const COMPRESSION: Type<()> = Type("none", |name| (name == "none").then_some(()));

/// A run has no parent, so a sampler that follows the parent decides as the plain one does.
const SAMPLER: Type<Sampler> = Type("always_on, always_off or traceidratio", |name| {
    match name.strip_prefix("parentbased_").unwrap_or(name) {
        "always_on" => Some(Sampler::AlwaysOn),
        "always_off" => Some(Sampler::AlwaysOff),
        "traceidratio" => Some(Sampler::TraceIdRatioBased(1.0)),
        _ => None,
    }
});

const RATIO: Type<f64> = Type("a number from 0 to 1", |it| {
    it.parse().ok().filter(|it| (0.0..=1.0).contains(it))
});

impl Settings {
    /// `None` if no spans are asked for.
    pub fn read() -> Result<Option<Self>> {
        let mut reader = Reader::default();
        if reader.read("OTEL_SDK_DISABLED", &BOOLEAN) == Some(true) {
            return Ok(None);
        }
        let endpoint = exporter_variable("ENDPOINT");
        match reader.read("OTEL_TRACES_EXPORTER", &EXPORTER) {
            Some(Exporter::None) => return Ok(None),
            Some(Exporter::Otlp) => {}
            None if endpoint.is_some() => {}
            None | Some(Exporter::Other) => match variable("OTEL_TRACES_EXPORTER") {
                Some(names) => bail!("OTEL_TRACES_EXPORTER is {names:?}; set it to otlp or none"),
                None => return Ok(None),
            },
        }
        let protocol = reader.read_exporter("PROTOCOL", &PROTOCOL);
        let protocol = protocol.unwrap_or(Protocol::HttpProtobuf);
        reader.read_exporter("COMPRESSION", &COMPRESSION);
        let timeout = (reader.read_exporter("TIMEOUT", &TIMEOUT)).unwrap_or(DEFAULT_TIMEOUT);
        let batch_timeout = reader.read("OTEL_BSP_EXPORT_TIMEOUT", &TIMEOUT);
        let delay = reader.read("OTEL_BSP_SCHEDULE_DELAY", &DURATION);
        let queue_spans = reader.read("OTEL_BSP_MAX_QUEUE_SIZE", &SPAN_COUNT);
        let batch_spans = reader.read("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", &SPAN_COUNT);
        Ok(Some(Self {
            protocol,
            endpoint: locate(endpoint, protocol)?,
            headers: headers(&mut reader),
            timeout: timeout.min(batch_timeout.unwrap_or(timeout)),
            attributes: attributes(&mut reader),
            sampler: sampler(&mut reader),
            delay: delay.unwrap_or(DEFAULT_DELAY).max(SHORTEST_DELAY),
            queue_spans: queue_spans.unwrap_or(DEFAULT_QUEUE_SPANS),
            batch_spans: batch_spans.unwrap_or(DEFAULT_BATCH_SPANS),
            warnings: reader.warnings,
        }))
    }

    /// In a container or a pod, such a collector is not the user's.
    pub fn is_on_loopback(&self) -> bool {
        let host = self.endpoint.host();
        matches!(host, Some("localhost" | "127.0.0.1" | "[::1]"))
    }
}

fn sampler(reader: &mut Reader) -> Sampler {
    match reader.read("OTEL_TRACES_SAMPLER", &SAMPLER) {
        Some(Sampler::TraceIdRatioBased(default)) => {
            let ratio = reader.read("OTEL_TRACES_SAMPLER_ARG", &RATIO);
            Sampler::TraceIdRatioBased(ratio.unwrap_or(default))
        }
        other => other.unwrap_or(Sampler::AlwaysOn),
    }
}

/// One malformed entry voids the whole list, as the specification says.
fn attributes(reader: &mut Reader) -> Vec<KeyValue> {
    let list = variable("OTEL_RESOURCE_ATTRIBUTES").unwrap_or_default();
    let given = Option::<Vec<_>>::from_iter(pairs(&list));
    if given.is_none() {
        reader.warnings.push(format!(
            "OTEL_RESOURCE_ATTRIBUTES is {list:?}, which is ignored; set it to KEY=VALUE,KEY=VALUE, with %2C for a comma and %25 for a %"
        ));
    }
    let service = variable("OTEL_SERVICE_NAME").map(|name| ("service.name".into(), name));
    let all = given.into_iter().flatten().chain(service);
    all.map(|(key, value)| KeyValue::new(key, value)).collect()
}

/// The exporter adds these too, but takes an empty variable for traces as one that is set. No
/// warning repeats a header, which may be a secret.
fn headers(reader: &mut Reader) -> HeaderMap {
    let (name, list) = exporter_variable("HEADERS").unwrap_or_default();
    let header = |(key, value): (String, String)| {
        HeaderName::try_from(key)
            .ok()
            .zip(HeaderValue::try_from(value).ok())
    };
    let mut headers = HeaderMap::new();
    for (number, pair) in (1..).zip(pairs(&list)) {
        match pair.and_then(header) {
            Some((key, value)) => drop(headers.insert(key, value)),
            None => reader.warnings.push(format!(
                "entry {number} of {name} is malformed; write NAME=VALUE, with %2C for a comma and %25 for a %"
            )),
        }
    }
    headers
}

fn locate(given: Option<(String, String)>, protocol: Protocol) -> Result<Uri> {
    let default = match protocol {
        Protocol::Grpc => "http://localhost:4317",
        Protocol::HttpProtobuf => "http://localhost:4318",
    };
    let (name, value) = given.unwrap_or((String::new(), default.into()));
    let url = if protocol == Protocol::Grpc || name.contains("TRACES") {
        value.clone()
    } else {
        format!("{}/v1/traces", value.trim_end_matches('/'))
    };
    let wrong = || format!("{name} is {value:?}; set it to a URL, such as {default}");
    let endpoint: Uri = url.parse().ok().with_context(wrong)?;
    let is_http = matches!(endpoint.scheme_str(), Some("http" | "https"));
    ensure!(is_http, wrong());
    Ok(endpoint)
}
