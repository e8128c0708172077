//! The scripts and styles of each page, embedded in the binary.

macro_rules! assets {
    ($($file:literal),*) => { &[$(include_str!(concat!("../assets/", $file))),*] };
}

type Files = &'static [&'static str];

const BASE: Files = assets!("dom.js", "numbers.js");
const MAP: Files = assets!(
    "map/room.js",
    "map/network.js",
    "map/camera.js",
    "map/scenery.js",
    "map/actors.js",
    "map/obstacles.js",
    "map/crowd.js",
    "map/boards.js",
    "map/map.js"
);
const PLAYER: Files = assets!(
    "replay/scripts.js",
    "replay/rounds.js",
    "replay/adversary.js",
    "replay/track.js",
    "replay/timeline.js",
    "replay/goal.js",
    "replay/story.js",
    "replay/foremost.js",
    "replay/player.js",
    "replay/controls.js",
    "replay/lanes.js",
    "replay/spacetime.js",
    "replay/events.js",
    "replay/legend.js",
    "replay/diagram.js",
    "replay/panel.js",
    "replay/inspector.js",
    "replay/replay.js"
);
const CLUSTER: Files = assets!(
    "live/api.js",
    "live/faults.js",
    "live/form.js",
    "live/runs.js",
    "live/watch.js",
    "live/page.js"
);

/// What a page is made of. One of its modules has `start(data)`.
pub struct Bundle {
    modules: &'static [Files],
    styles: Files,
}

pub const REPLAY: Bundle = Bundle {
    modules: &[BASE, MAP, PLAYER, assets!("replay/page.js")],
    styles: assets!("base.css", "map/map.css", "replay/replay.css"),
};

pub const LIVE: Bundle = Bundle {
    modules: &[BASE, MAP, PLAYER, CLUSTER],
    styles: assets!(
        "base.css",
        "map/map.css",
        "replay/replay.css",
        "live/live.css"
    ),
};

pub const TRADEOFF: Bundle = Bundle {
    modules: &[BASE, assets!("tradeoff.js")],
    styles: assets!("base.css", "tradeoff.css"),
};

impl Bundle {
    /// The modules as one, since a page that is one file has nothing to import from. They import
    /// only by name, and no two share a top-level name, so it is enough to drop the imports.
    pub fn script(&self) -> String {
        let mut script = String::new();
        let mut in_import = false;
        for line in self.modules.concat().into_iter().flat_map(str::lines) {
            if in_import || line.starts_with("import ") {
                in_import = !line.ends_with(';');
            } else {
                script.extend([line, "\n"]);
            }
        }
        script + "start(JSON.parse(document.getElementById(\"data\").textContent));\n"
    }

    /// A browser hashes the text with its line ends as `\n`, whatever the checkout has.
    pub fn style(&self) -> String {
        self.styles.concat().replace('\r', "")
    }
}
