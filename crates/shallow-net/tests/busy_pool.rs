//! A process of its own, since the test holds every thread of rayon's global pool.

use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use std::sync::{Arc, Barrier, mpsc};
use std::time::Duration;

#[test]
fn two_threads_do_not_wait_for_the_global_pool() {
    let gate = Arc::new(Barrier::new(rayon::current_num_threads() + 1));
    let held = Arc::clone(&gate);
    rayon::spawn_broadcast(move |_| {
        held.wait();
        held.wait();
    });
    gate.wait();
    for name in ["peaks", "kovasznay", "poisson-5d", "heat-4d"] {
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || {
            let case = catalogue::case(name, None).unwrap();
            let solution = Solver::new().tolerance(1e-4).threads(2).solve(case.problem()).unwrap();
            sender.send(solution.report().is_solved())
        });
        // The limit only turns a deadlock into a failure.
        assert_eq!(receiver.recv_timeout(Duration::from_secs(300)), Ok(true), "{name}");
    }
}
