//! Every limit of the export of spans. Those of its queue are OpenTelemetry's own.

use std::time::Duration;

/// How long a process that stops waits for the collector to take its last spans.
pub const LAST_EXPORT: Duration = Duration::from_millis(500);

/// How long `rdv run` waits for its processes to do so.
pub const LAST_EXPORTS: Duration = Duration::from_secs(2);

/// OpenTelemetry's default for `OTEL_EXPORTER_OTLP_TIMEOUT`.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// A batch is tried once more at once, since the collector may have closed an idle connection.
/// Further attempts would keep a process that stops waiting for a collector that is not there.
pub const RETRIES: usize = 1;
