//! A process of its own, since the test holds every thread of rayon's global pool.

use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use std::sync::{Arc, Barrier, mpsc};
use std::time::Duration;

#[test]
fn no_solve_starts_the_global_pool_or_waits_for_it() {
    for name in ["peaks", "kovasznay", "allen-cahn"] {
        let case = catalogue::case(name, None).unwrap();
        Solver::new().tolerance(1e-3).solve(case.problem()).unwrap();
    }
    rayon::ThreadPoolBuilder::new().build_global().unwrap();
    let gate = Arc::new(Barrier::new(rayon::current_num_threads() + 1));
    let held = Arc::clone(&gate);
    rayon::spawn_broadcast(move |_| {
        held.wait();
        held.wait();
    });
    gate.wait();
    // Trees, Newton's method, one network, steps in time, corners of a system, mortars in 3D, modes.
    let loose = ["peaks", "kovasznay", "poisson-5d", "heat-4d", "cantilever", "l-drum"];
    let cases = loose.map(|name| (name, 1e-4, 2)).into_iter();
    for (name, tolerance, threads) in cases.chain([("allen-cahn", 1e-5, 1), ("peak-3d", 0.1, 1)]) {
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || {
            let case = catalogue::case(name, None).unwrap();
            let solver = Solver::new().tolerance(tolerance).threads(threads);
            let solution = match case.modes() {
                Some(modes) => solver.modes(case.problem(), 6, modes.shift).unwrap().remove(0),
                None => solver.solve(case.problem()).unwrap(),
            };
            sender.send(solution.report().is_solved())
        });
        // The limit only turns a deadlock into a failure.
        assert_eq!(receiver.recv_timeout(Duration::from_secs(300)), Ok(true), "{name}");
    }
}
