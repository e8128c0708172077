//! Whether the files that a run was launched with are still here.

use std::path::Path;

use rdv_agent_runtime::host::{AgentFile, AgentName};
use rdv_flags::{
    input_file::{is_script, read_source},
    model::as_choice,
};
use rdv_proto::operator::{Run, Script, settings::Choice};
use rdv_words::command::settings_in_effect;

/// A file that the run's command names, and that is not here as the run had it.
pub fn changed_file(run: &Run) -> Option<String> {
    let settings = settings_in_effect(run);
    let own = settings.programs.into_iter().filter_map(|it| it.choice);
    let judge = settings.judge.map(|it| match it.source.is_empty() {
        true => Choice::Algorithm(it.name),
        false => Choice::Script(it),
    });
    let mut choices = settings
        .choice
        .into_iter()
        .chain(own.map(as_choice))
        .chain(judge);
    choices.find_map(|choice| match choice {
        Choice::Script(script) => (!is_here(&script)).then_some(script.name),
        Choice::Algorithm(name) => {
            let name = AgentName::parse(&name)?;
            let file = AgentFile::read(name.path.as_ref());
            let is_here = is_script(&name.path) && file.is_ok_and(|it| name.is_met_by(&it.name));
            (!is_here).then_some(name.path)
        }
        Choice::MaxCost(_) => None,
    })
}

fn is_here(script: &Script) -> bool {
    let source = script.source.replace("\r\n", "\n");
    // Reading a pipe could take for ever.
    is_script(&script.name)
        && Path::new(&script.name).is_file()
        && read_source(&script.name).is_ok_and(|it| it.source == source)
}
