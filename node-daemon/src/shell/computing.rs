//! Computes slow steps on other threads: pings and hops must not wait for them.

use std::{collections::HashMap, sync::Arc, thread, time::Instant};

use rdv_agent_runtime::host::{Files, read_in};
use tokio::{
    task::{Id, JoinSet, yield_now},
    time::sleep,
};

use super::daemon::Daemon;
use crate::{
    limits::{CHILD_PATIENCE, MAX_CHILD_STEPS, MAX_STEP_THREADS},
    machine::Lane,
};

/// The lane of each step that is being computed, and when it began.
type UnderWay = HashMap<Id, (Lane, Instant)>;

pub async fn keep_computing(daemon: Arc<Daemon>) {
    let width = thread::available_parallelism().map_or(1, |it| it.get().min(MAX_STEP_THREADS));
    let readings = daemon.config.readings.clone();
    let files = readings.map(|folder| -> Files { Arc::new(move |name| read_in(&folder, name)) });
    let (mut threads, mut under_way) = (JoinSet::new(), UnderWay::new());
    loop {
        let is_open = |lane: &Lane| has_room(lane, &under_way, width);
        let next = daemon.state().node.poll_slow_step_where(is_open);
        if let Some(mut step) = next {
            // The way to a thread and back takes longer than a short step in Python.
            let began = Instant::now();
            let is_alone = under_way.is_empty() && !daemon.state().node.has_slow_steps();
            if is_alone && step.ask_briefly() {
                let computed = step.compute(None);
                daemon.update(|state| state.node.handle_step(computed, began.elapsed()));
                yield_now().await;
                continue;
            }
            let (lane, files) = (step.lane().clone(), files.clone());
            let computing = threads.spawn_blocking(|| {
                let started = Instant::now();
                (step.compute(files), started.elapsed())
            });
            under_way.insert(computing.id(), (lane, Instant::now()));
            continue;
        }
        let impatience = (under_way.values())
            .filter_map(|(_, began)| CHILD_PATIENCE.checked_sub(began.elapsed()))
            .min()
            .unwrap_or(CHILD_PATIENCE);
        let is_queue = daemon.state().node.has_slow_steps();
        tokio::select! {
            Some(ended) = threads.join_next_with_id() => {
                let (id, (computed, took)) = ended.expect("a step catches its script's panics");
                under_way.remove(&id);
                daemon.update(|state| state.node.handle_step(computed, took));
            }
            () = daemon.has_slow_steps.notified() => {}
            () = sleep(impatience), if is_queue => {}
        }
    }
}

fn has_room(lane: &Lane, under_way: &UnderWay, width: usize) -> bool {
    let steps = || under_way.values().filter(|(of, _)| of == lane);
    match lane {
        Lane::Scripts => steps().count() < width,
        Lane::Children(_) => {
            let recent = steps().filter(|(_, began)| began.elapsed() < CHILD_PATIENCE);
            recent.count() < width && steps().count() < MAX_CHILD_STEPS
        }
    }
}
