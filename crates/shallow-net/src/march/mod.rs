//! Time: one tree for all of it where that is quick, and a march through it where it is not.
//! `docs/time.md` explains it.

mod forward;
mod pass;
mod passes;
mod pulses;
mod route;
mod shoot;
mod slabs;
mod steps;
mod switches;

use crate::Error;
use crate::adapt::{self, Run, Task};
use crate::solution::{Findings, Solution};
use forward::{evolves, findings, forward, whole};
use pde_problems::{Kind, Problem};

/// Solves a problem that has an equation, perhaps from the solution of a nearby one.
pub(crate) fn solve(
    run: &mut Run<'_>,
    problem: &Problem,
    start: Option<&Solution>,
) -> Result<Findings, Error> {
    let tolerance = run.options.tolerance;
    let is_terminal = problem.constraints().iter().any(|own| own.kind() == Kind::Terminal);
    if let Some(reversed) = is_terminal.then(|| problem.reversed()).transpose()?.filter(evolves) {
        let start = start.map(|start| start.function().clone().reversed());
        run.backwards = true;
        let findings =
            forward(run, Task { start: start.as_ref(), ..whole(&reversed, tolerance)? })?;
        return Ok(findings.reversed());
    }
    let domain = problem.domain();
    let alike = |start: &&Solution| {
        start.bounds() == (domain.lower(), domain.upper()) && !start.function().has_steps()
    };
    let task = Task {
        start: start.map(Solution::function),
        leaves: start.filter(alike).map(Solution::function),
        ..whole(problem, tolerance)?
    };
    if evolves(problem) && run.options.slabs != Some(1) {
        return forward(run, task);
    } else if run.options.slabs.is_some_and(|slabs| slabs > 1) {
        return Err(Error::option(
            "slabs",
            "they need an initial-value problem without observations or unknowns; leave them out",
        ));
    }
    if run.options.is_single() || run.options.slabs.is_some() || !shoot::suits(problem)? {
        return Ok(findings(adapt::solve(run, task)?));
    }
    let tree = findings(adapt::solve(run, Task { limit: 0.1 * run.remaining(), ..task })?);
    // One norm over all of time cannot see the initial state of a solution that has grown much.
    // Without space, a shot costs little, and so is always taken.
    let settled = tree.error <= tolerance && domain.dimension() > 1;
    if settled || run.stopped { Ok(tree) } else { shoot::fit(run, task, tree) }
}
