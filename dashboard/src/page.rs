//! Whole pages: script, style and data in one file.

use base64::{Engine, prelude::BASE64_STANDARD};
use rdv_topology::Graph;
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::{
    DashboardError, Replay, TradeoffPoint,
    assets::{self, Bundle},
    check_size,
    data::Network,
    limits::MAX_AGENTS,
};

/// Whether a page can replay a run of so many agents on `graph`, so that a caller can find out before it.
pub fn check_replay(graph: &Graph, agents: usize) -> Result<(), DashboardError> {
    check_size(graph)?;
    match agents {
        ..=MAX_AGENTS => Ok(()),
        _ => Err(DashboardError::TooManyAgents(agents)),
    }
}

/// A page that replays runs on `graph`, with a tab for each that has a title. It needs no other
/// file and no network.
pub fn replay_page(
    graph: &Graph,
    caption: Option<&str>,
    replays: &[Replay],
) -> Result<String, DashboardError> {
    replay_data(graph, caption, replays).map(|data| replay_page_around(&data))
}

pub fn replay_page_around(data: &str) -> String {
    Page::new(&assets::REPLAY, data, "'none'", "").html
}

/// What the page of a replay holds, as JSON.
pub fn replay_data(
    graph: &Graph,
    caption: Option<&str>,
    replays: &[Replay],
) -> Result<String, DashboardError> {
    #[derive(Serialize)]
    struct Data<'a> {
        network: Network<'a>,
        caption: Option<&'a str>,
        replays: &'a [Replay],
    }
    (replays.iter()).try_for_each(|it| check_replay(graph, it.agents()))?;
    let data = Data {
        network: Network::of(graph)?,
        caption,
        replays,
    };
    Ok(to_json(&data))
}

/// A page that plots worst time against worst cost, in units of E if there is one.
pub fn tradeoff_page(
    caption: &str,
    exploration_rounds: Option<u64>,
    points: &[TradeoffPoint],
) -> String {
    let curve = rdv_plot::Curve {
        points: points.iter().map(TradeoffPoint::plotted).collect(),
        optimal: &[],
        exploration_rounds,
        sampled: false,
    };
    tradeoff_page_around(&curve.svg(caption), caption, points)
}

/// The same page around a plot that `rdv-plot` has drawn, which goes in as markup.
pub fn tradeoff_page_around(plot: &str, caption: &str, points: &[TradeoffPoint]) -> String {
    let data = serde_json::json!({ "caption": caption, "points": points });
    Page::new(&assets::TRADEOFF, &to_json(&data), "'none'", plot).html
}

pub struct Page {
    pub html: String,
    /// Its content security policy: nothing runs but our script, and that can write no markup.
    pub policy: String,
}

impl Page {
    /// `data` is JSON. `connect` is what the script may call, as a source list of the policy.
    pub fn new(bundle: &Bundle, data: &str, connect: &str, markup: &str) -> Page {
        let (script, style) = (bundle.script(), bundle.style());
        let policy = format!(
            "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; connect-src {connect}; img-src data:; \
             base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'",
            hash(&script),
            hash(&style)
        );
        // Every `<` is escaped, so that no name can end the element that holds the data.
        let data = data.replace('<', "\\u003c");
        let html = format!(
            r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>rdv</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
<noscript>This page draws with JavaScript; please allow it.</noscript>
{markup}<script type="application/json" id="data">{data}</script>
<script type="module">{script}</script>
</body>
</html>
"#
        );
        Page { html, policy }
    }
}

pub fn to_json(data: &impl Serialize) -> String {
    serde_json::to_string(data).expect("our data has no map, so it always serializes")
}

pub fn hash(text: &str) -> String {
    BASE64_STANDARD.encode(Sha256::digest(text))
}
