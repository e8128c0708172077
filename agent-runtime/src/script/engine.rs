//! The one Rhai engine that all scripts share, and what it leaves out.

use std::sync::LazyLock;

use rhai::{
    Engine, OptimizationLevel,
    config::hashing::set_hashing_seed,
    packages::{Package, StandardPackage},
};

use super::{
    answer, guarded, lazy, library, meter, others::OtherAgent, searching, senses, sorting, world,
};
use crate::limits::{MAX_CALL_DEPTH, MAX_SYNTAX_DEPTH, MAX_VALUE_BYTES, MAX_VARIABLES};

/// It holds no state of any script: a raw engine has no string cache, and no way to load modules.
pub(super) static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = parser(MAX_SYNTAX_DEPTH);
    engine.register_global_module(StandardPackage::new().as_shared_module());
    guarded::register(&mut engine);
    answer::register(&mut engine);
    library::register(&mut engine);
    lazy::register_list::<OtherAgent>(&mut engine);
    searching::register_for_arrays(&mut engine);
    senses::register(&mut engine);
    sorting::register(&mut engine);
    world::register(&mut engine);
    meter::register(&mut engine);
    engine
});

/// The language and its limits, for syntax up to `max_depth`. With no library, it is quickly made.
pub(super) fn parser(max_depth: usize) -> Engine {
    // Closures are named by a hash, which a script can glimpse in an error that it catches. This
    // fails only if the process has a seed already, which is as good.
    let _ = set_hashing_seed(Some([1, 2, 3, 4]));

    let mut engine = Engine::new_raw();
    for symbol in ["eval", "import", "export"] {
        engine.disable_symbol(symbol);
    }
    // The optimizer would run parts of a script before the meter does.
    engine.set_optimization_level(OptimizationLevel::None);

    // Rhai's defaults differ between debug and release builds. Its limits on sizes stop a single
    // operation from making a huge value; they miss map keys and sums, which the meter sees.
    engine
        .set_max_expr_depths(max_depth, max_depth)
        .set_max_call_levels(2 * MAX_CALL_DEPTH)
        .set_max_variables(MAX_VARIABLES)
        .set_max_string_size(MAX_VALUE_BYTES)
        .set_max_array_size(MAX_VALUE_BYTES)
        .set_max_map_size(MAX_VALUE_BYTES);
    engine
}
