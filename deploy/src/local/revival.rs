//! Killing and pausing the processes of a cluster for one run, and bringing them back.

use std::cell::RefCell;

use rustix::process::{Pid, Signal, kill_process};

use super::ScratchCluster;
use crate::{
    DeployError, Member, Result,
    faults::{Breakable, KillOrPause, ProcessFault},
};

/// The cluster must have been started as one that can be broken.
impl Breakable for &RefCell<ScratchCluster> {
    fn allows(&self, _: KillOrPause) -> bool {
        true
    }

    fn faults(&self) -> Result<Vec<ProcessFault>> {
        Ok(self.borrow().faults.clone())
    }

    fn inject(&self, fault: &ProcessFault) -> Result<()> {
        let (mut cluster, process) = (self.borrow_mut(), process_of(fault)?);
        cluster.faults.push(fault.clone());
        cluster.signal(process, fault.how.signal())?;
        if fault.how == KillOrPause::Kill {
            for (_, mut child) in cluster.children.extract_if(.., |(it, _)| *it == process) {
                let _ = child.wait();
            }
        }
        Ok(())
    }

    fn mend(&self, is_meant: &dyn Fn(&str) -> bool) -> Result<Vec<ProcessFault>> {
        let mut cluster = self.borrow_mut();
        let mended = Vec::from_iter(cluster.faults.extract_if(.., |it| is_meant(&it.id)));
        for fault in &mended {
            match fault.how {
                KillOrPause::Pause => cluster.signal(process_of(fault)?, Signal::CONT)?,
                KillOrPause::Kill => cluster.spawn_on_kept_listener(process_of(fault)?)?,
            }
        }
        Ok(mended)
    }
}

/// Such a cluster has no services.
fn process_of(fault: &ProcessFault) -> Result<Member> {
    (fault.process()).ok_or_else(|| DeployError::NotRunning("a service".into()))
}

impl ScratchCluster {
    fn signal(&self, process: Member, signal: Signal) -> Result<()> {
        let child = self.children.iter().find(|(it, _)| *it == process);
        let sent = child.and_then(|(_, child)| kill_process(Pid::from_child(child), signal).ok());
        sent.ok_or_else(|| DeployError::NotRunning(process.describe(&self.graph)))
    }
}
