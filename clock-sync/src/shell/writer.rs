//! The one task that writes to the store. Whatever queues up during a sync shares the next.

use std::{mem, sync::Arc};

use rdv_proto::{RunId, operator::Outcome};
use tokio::{sync::oneshot, time::Instant};
use tonic::Status;
use tracing::{error, info};

use super::{admission::Admission, hub::Hub};
use crate::{
    Store,
    limits::CHECKPOINT_INTERVAL,
    machine::Save,
    store::{Inserted, NewRun},
};

/// Admission bounds the launches and the outcomes, and each sync is a call in progress.
#[derive(Default)]
pub struct Writes {
    pub launches: Vec<(NewRun, Launcher)>,
    pub outcomes: Vec<Save>,
    pub syncs: Vec<oneshot::Sender<Result<(), Status>>>,
}

pub struct Launcher {
    pub admission: Admission,
    pub done: oneshot::Sender<Result<RunId, Status>>,
}

pub async fn keep_writing(hub: Arc<Hub>) {
    // Saves that could not be written stay here, ahead of later ones.
    let mut unwritten: Arc<Vec<Save>> = Arc::default();
    let mut next_checkpoint = Instant::now() + CHECKPOINT_INTERVAL;
    loop {
        let _ = tokio::time::timeout_at(next_checkpoint, hub.has_writes.notified()).await;
        let checkpoint_due = Instant::now() >= next_checkpoint;
        if checkpoint_due {
            next_checkpoint = Instant::now() + CHECKPOINT_INTERVAL;
        }
        let (launches, syncs) = hub.update(|state| {
            let Writes {
                launches,
                outcomes,
                syncs,
            } = mem::take(&mut state.writes);
            let saves = Arc::make_mut(&mut unwritten);
            // While writes fail, runs keep their traces themselves, and pause when those grow long.
            let take_checkpoints = !syncs.is_empty() || (checkpoint_due && saves.is_empty());
            saves.extend(outcomes);
            if take_checkpoints {
                saves.extend(state.clock.take_saves());
            }
            (launches, syncs)
        });
        let saved = write_saves(&hub, &mut unwritten).await;
        for sync in syncs {
            let _ = sync.send(saved.clone());
        }
        write_launches(&hub, launches).await;
    }
}

async fn write_saves(hub: &Hub, unwritten: &mut Arc<Vec<Save>>) -> Result<(), Status> {
    if unwritten.is_empty() {
        return Ok(());
    }
    let saves = unwritten.clone();
    let written = hub.with_store(move |store| store.save(&saves)).await;
    let mut state = hub.state();
    let failure = written.as_ref().err().map(ToString::to_string);
    match (
        mem::replace(&mut state.store_error, failure),
        &state.store_error,
    ) {
        (None, Some(cause)) => error!(cause, "cannot write the store"),
        (Some(_), None) => info!("the store can be written again"),
        _ => {}
    }
    written?;
    for save in mem::take(unwritten)
        .iter()
        .filter(|save| save.outcome() != Outcome::Running)
    {
        if let Some(run) = state.in_flight.remove(&save.run) {
            run.ended.cancel();
        }
    }
    Ok(())
}

/// The runs start here and not in the call, so a caller that hangs up leaves none stranded.
async fn write_launches(hub: &Hub, launches: Vec<(NewRun, Launcher)>) {
    if launches.is_empty() {
        return;
    }
    let (runs, launchers): (Vec<NewRun>, Vec<Launcher>) = launches.into_iter().unzip();
    let Ok((inserted, runs)) = hub
        .with_store(move |store| Ok((insert_all(store, &runs), runs)))
        .await
    else {
        return;
    };
    hub.update(|state| {
        for ((inserted, new), launcher) in inserted.into_iter().zip(runs).zip(launchers) {
            let _ = launcher.done.send(match inserted {
                Inserted::New(run) => {
                    state.start(run, new.record, Some(launcher.admission));
                    Ok(run)
                }
                Inserted::Retry(run) => Ok(run),
                Inserted::Refused(error) => Err(error.into()),
            });
        }
    });
}

/// One launch that does not fit on the disk must not take the others with it.
fn insert_all(store: &mut Store, runs: &[NewRun]) -> Vec<Inserted> {
    match (store.insert(runs), runs) {
        (Ok(inserted), _) => inserted,
        (Err(error), [_]) => vec![Inserted::Refused(error)],
        (Err(_), _) => runs
            .chunks(1)
            .flat_map(|run| insert_all(store, run))
            .collect(),
    }
}
