//! Killing and pausing the processes of a cluster for one run, and bringing them back.

use rustix::process::{Pid, Signal, kill_process};

use super::ScratchCluster;
use crate::{
    DeployError, Member,
    faults::{Harm, ProcessFault},
};

#[doc(hidden)]
impl ScratchCluster {
    /// As [`crate::ClusterDirectory::process_faults`].
    pub fn process_faults(&self) -> Vec<ProcessFault> {
        self.faults.clone()
    }

    /// The cluster must have been started as one that can be broken.
    pub fn break_process(&mut self, fault: &ProcessFault) -> Result<(), DeployError> {
        self.faults.push(fault.clone());
        if fault.harm == Harm::Pause {
            return self.signal(fault.process(), Signal::STOP);
        }
        self.signal(fault.process(), Signal::KILL)?;
        for (_, mut child) in self
            .children
            .extract_if(.., |(it, _)| *it == fault.process())
        {
            let _ = child.wait();
        }
        Ok(())
    }

    /// As [`crate::ClusterDirectory::mend_processes`].
    pub fn mend_processes(
        &mut self,
        is_meant: impl Fn(&str) -> bool,
    ) -> Result<Vec<ProcessFault>, DeployError> {
        let mended = Vec::from_iter(self.faults.extract_if(.., |it| is_meant(&it.id)));
        for fault in &mended {
            match fault.harm {
                Harm::Pause => self.signal(fault.process(), Signal::CONT)?,
                Harm::Kill => self.spawn_on_kept_listener(fault.process())?,
            }
        }
        Ok(mended)
    }

    fn signal(&self, process: Member, signal: Signal) -> Result<(), DeployError> {
        let child = self.children.iter().find(|(it, _)| *it == process);
        let sent = child.and_then(|(_, child)| kill_process(Pid::from_child(child), signal).ok());
        sent.ok_or_else(|| DeployError::NotRunning(process.describe(&self.graph)))
    }
}
