//! Every limit of the export of spans.

use std::time::Duration;

/// How long a process that stops waits for the collector to take its last spans.
pub const LAST_EXPORT: Duration = Duration::from_millis(500);

/// How long `rdv run` waits for its processes to do so.
pub const LAST_EXPORTS: Duration = Duration::from_secs(2);

/// OpenTelemetry's default for `OTEL_EXPORTER_OTLP_TIMEOUT`.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// A timeout of 0 means none. The specification allows this in its place: 24 days.
pub const LONGEST_TIME: Duration = Duration::from_millis(i32::MAX as u64);

/// OpenTelemetry's defaults for the `OTEL_BSP_*` variables.
pub const DEFAULT_DELAY: Duration = Duration::from_secs(5);
pub const DEFAULT_QUEUE_SPANS: usize = 2048;
pub const DEFAULT_BATCH_SPANS: usize = 512;

/// With no delay at all, the SDK's thread would never sleep.
pub const SHORTEST_DELAY: Duration = Duration::from_millis(1);

/// The SDK takes the memory for a full queue at the start, some hundred bytes for each span.
pub const MAX_QUEUE_SPANS: usize = 1 << 20;

/// A batch is tried once more at once, since the collector may have closed an idle connection.
/// Further attempts would keep a process that stops waiting for a collector that is not there.
pub const RETRIES: usize = 1;
