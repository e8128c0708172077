//! The `OTEL_*` variables mean what OpenTelemetry's specification says.

use serde_json::Value;

use super::receiver::Receiver;
use crate::harness::{Cluster, Run, rdv};

/// Makes one run with these variables, as the service `service`. Returns the warnings.
fn run(receiver: &Receiver, service: &str, variables: &[(&str, &str)]) -> String {
    let mut run = rdv("run path:2 1@0 2@1");
    run.envs(receiver.environment.clone())
        .env("OTEL_SERVICE_NAME", service);
    let finished = run.envs(variables.iter().copied()).finish();
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    finished.stderr
}

/// Makes a run on a standing cluster, which has all the time to send its span. Returns that span
/// and the warnings.
fn traced(receiver: &Receiver, service: &str, variables: &[(&str, &str)]) -> (Value, String) {
    let cluster = Cluster::new("path:2");
    let mut up = cluster.rdv("up path:2");
    up.envs(receiver.environment.clone())
        .env("OTEL_SERVICE_NAME", service);
    let warnings = up.envs(variables.iter().copied()).finish().stderr;
    cluster.rdv("launch 1@0 2@1").succeed();
    let is_it = |span: &Value| span["name"] == "run" && span["service.name"] == service;
    let spans = receiver.wait_for(service, |spans| spans.iter().any(is_it));
    (spans.into_iter().find(is_it).unwrap(), warnings)
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn lists_are_decoded_an_empty_variable_is_not_set_and_a_timeout_of_0_is_none() {
    for protocol in ["grpc", "http/protobuf"] {
        let variables = [
            (
                "OTEL_RESOURCE_ATTRIBUTES",
                "site = Z%C3%BCrich%2C%20CH,a%3Db=1+1,service.name=loses,",
            ),
            ("OTEL_EXPORTER_OTLP_HEADERS", "Authorization=Bearer%20x"),
            ("OTEL_EXPORTER_OTLP_TRACES_HEADERS", ""),
            (
                "OTEL_EXPORTER_OTLP_TRACES_PROTOCOL",
                &*protocol.to_uppercase(),
            ),
            ("OTEL_EXPORTER_OTLP_TIMEOUT", "0"),
            ("OTEL_BSP_EXPORT_TIMEOUT", "0"),
            ("OTEL_BSP_SCHEDULE_DELAY", "0"),
            ("OTEL_TRACES_SAMPLER", ""),
        ];
        let (span, warnings) = traced(&Receiver::start(protocol), "lab", &variables);
        assert_eq!(warnings, "");
        assert_eq!(
            [&span["site"], &span["a=b"], &span["authorization"]],
            ["Zürich, CH", "1+1", "Bearer x"]
        );
    }
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn the_name_of_a_sampler_may_have_any_case() {
    let receiver = Receiver::start("grpc");
    for sampler in ["ALWAYS_OFF", " ParentBased_Always_Off ", "TraceIdRatio"] {
        let variables = [
            ("OTEL_TRACES_SAMPLER", sampler),
            ("OTEL_TRACES_SAMPLER_ARG", " 0 "),
        ];
        assert_eq!(run(&receiver, sampler, &variables), "");
    }
    traced(&receiver, "on", &[("OTEL_TRACES_SAMPLER", "ALWAYS_ON")]);
    for span in receiver.spans() {
        assert_eq!(span["service.name"], "on");
    }
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn a_wrong_value_is_named_and_counts_as_not_set() {
    let wrong = [
        ("OTEL_SDK_DISABLED", "1"),
        ("OTEL_TRACES_EXPORTER", "oltp"),
        ("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", "http/json"),
        ("OTEL_EXPORTER_OTLP_COMPRESSION", "gzip"),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "5s"),
        ("OTEL_BSP_EXPORT_TIMEOUT", "-1"),
        ("OTEL_BSP_MAX_QUEUE_SIZE", "99999999999"),
        ("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "0"),
        ("OTEL_RESOURCE_ATTRIBUTES", "lab=7,load=100%"),
        ("OTEL_TRACES_SAMPLER_ARG", "-0.5"),
    ];
    let others = [
        ("OTEL_TRACES_SAMPLER", "traceidratio"),
        (
            "OTEL_EXPORTER_OTLP_HEADERS",
            "authorization=x,Bearer sesame",
        ),
    ];
    for protocol in ["grpc", "http/protobuf"] {
        let (span, warnings) = traced(
            &Receiver::start(protocol),
            "lab",
            &[&wrong[..], &others].concat(),
        );
        assert!(
            span["lab"].is_null() && span["authorization"] == "x",
            "{span}"
        );
        for (name, value) in wrong {
            let warning = format!("warning: {name} is {value:?}, which is ignored; set it to ");
            assert!(warnings.contains(&warning), "{warnings}");
        }
        assert!(warnings.contains("entry 2 of OTEL_EXPORTER_OTLP_HEADERS is malformed"));
        assert!(!warnings.contains("sesame"));
    }
}
