//! Eigenproblems: the modes nearest a shift, on one tree that is refined for all of them.

mod subspace;

use crate::adapt::{Level, Refiner, Run, mark, zero};
use crate::assemble::{Setting, System, ratio};
use crate::estimate::{Assessment, Demand, assess};
use crate::factor::{Factor, Newton, field_norms};
use crate::meter::Meter;
use crate::partition::{Piecewise, Site};
use crate::solution::{Findings, Reason};
use crate::tuning::{NEGLIGIBLE, RECOGNISABLE};
use crate::{Error, error::check_count};
use faer::Mat;
use pde_problems::{Constraint, Input, Kind, Problem};
use rand::SeedableRng;
use subspace::{Pencil, Ritz};

/// The most modes that may be asked for.
const MAX_MODES: usize = 200;

/// Checks that the problem is (A − λB)u = 0, with λ as its one unknown.
fn check(problem: &Problem, shift: f64) -> Result<(), Error> {
    let refuse = |what: &str| Err(Error::option("eigenproblem", what));
    if problem.unknowns().len() != 1
        || problem.domain().has_time()
        || problem.domain().dimension() > 3
        || !shift.is_finite()
    {
        return refuse(
            "give it the eigenvalue as its one unknown, at most three axes, no time, and a finite shift",
        );
    }
    let is_pencil = |constraint: &Constraint| {
        let points = constraint.sample(16, 0)?;
        let at = |p: usize, size: f64, eigenvalue: f64| {
            let value = |(k, input): (usize, &Input)| {
                if matches!(input, Input::Unknown(_)) {
                    eigenvalue
                } else {
                    size * ((p + 7 * k + 1) as f64).sin()
                }
            };
            constraint.evaluate(
                &points,
                p,
                &constraint.inputs().iter().enumerate().map(value).collect::<Vec<_>>(),
                &mut [],
            )
        };
        (0..points.len()).try_fold(
            constraint.total() == 0.0 && constraint.kind() != Kind::Observation,
            |holds, p| {
                let [a, b, c, scaled] =
                    [at(p, 1.0, 0.0)?, at(p, 1.0, 1.0)?, at(p, 1.0, 2.0)?, at(p, -3.0, 1.0)?];
                let gaps =
                    (a - 2.0 * b + c).abs() + (scaled + 3.0 * b).abs() + at(p, 0.0, 1.0)?.abs();
                Ok::<_, Error>(holds && gaps <= f64::EPSILON.sqrt() * (a.abs() + c.abs()))
            },
        )
    };
    for constraint in problem.constraints() {
        if !is_pencil(constraint)? {
            return refuse(&format!(
                "{} must be linear in the fields and in the eigenvalue, and have no source or data",
                constraint.name()
            ));
        }
    }
    Ok(())
}

/// One mode of a level.
struct Mode {
    function: Piecewise,
    assessment: Assessment,
    /// Of the function, relative to it; and of the eigenvalue, absolute and relative.
    error: f64,
    errors: (f64, f64),
}

/// The `count` modes nearest `shift`, with rising eigenvalues. Each one's standard error is the
/// estimate of its eigenvalue's error.
pub(crate) fn modes(run: &mut Run<'_>, count: usize, shift: f64) -> Result<Vec<Findings>, Error> {
    let (problem, tolerance, last) =
        (run.problem, run.options.tolerance, run.problem.domain().dimension() - 1);
    check_count("number of modes", count, MAX_MODES)?;
    check(problem, shift)?;
    if run.options.is_single() || run.options.slabs.is_some() {
        return Err(Error::option(
            "eigenproblem",
            "it takes no `width`, `points`, `frequency`, `train_hidden` or `slabs`; leave them out",
        ));
    }
    let site = Site::new(
        problem,
        run.options,
        (problem.domain().lower()[last], problem.domain().upper()[last]),
        tolerance,
    )?;
    // As many more as speed the iteration up, in whole sweeps of the factor.
    let (mut refiner, mut factor, size) =
        (Refiner::new(&site), Factor::default(), (2 * count + 4).next_multiple_of(8));
    let mut partition = refiner.with_columns(4 * size)?;
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(run.options.seed);
    let (mut pole, mut old, mut ritz, mut best) = (shift, None, None::<Ritz>, Vec::<Mode>::new());
    let worst = |modes: &[Mode]| {
        modes.iter().map(|mode| mode.error.max(mode.errors.1)).reduce(f64::max).unwrap_or(1.0)
    };
    let reason = loop {
        let about = Piecewise::from(zero(problem, 0).with_scalars(&[pole]));
        let system =
            System::new(Setting::new(&site, None, true), partition.clone(), &about, old.as_ref())?;
        if let Some(reason) = run
            .refuses(&system, factor.analyze(&system, system.ridge())?)
            .filter(|_| !best.is_empty())
        {
            break reason;
        }
        factor.factor(&system, &run.meter)?;
        let enough = NEGLIGIBLE * (NEGLIGIBLE * worst(&best).min(1.0)).max(tolerance);
        let found = Pencil::new(&system, &factor, pole, &run.meter)?.iterate(
            (count + usize::from(pole != shift), size),
            ritz.as_ref(),
            enough,
            &mut rng,
        )?;
        // A pole on an eigenvalue costs the others their digits, so it steps aside.
        let reach = found.offsets[count].norm();
        if found.offsets[0].norm()
            < NEGLIGIBLE * NEGLIGIBLE * reach.max(NEGLIGIBLE * found.offsets[size - 1].norm())
            && run.halts(0).is_none()
        {
            (pole, old) =
                (pole - NEGLIGIBLE * reach.max(NEGLIGIBLE * found.offsets[size - 1].norm()), None);
            continue;
        }
        best = judge(&system, &factor, &found, (count, shift, pole), run)?;
        let (level, error) = (envelope(&best), worst(&best));
        run.announce(&level.function, error);
        let plans =
            refiner.plan(&system, &Level { error, ..level }, &marks(&system, &best, tolerance))?;
        match run.halts(0) {
            _ if error <= tolerance => break Reason::Unresolved,
            Some(reason) => break reason,
            None if plans.iter().all(Option::is_none) && enough <= NEGLIGIBLE * tolerance => {
                break Reason::Unresolved;
            }
            None => {
                (partition, ritz, old) =
                    (system.partition.refine(&site, &plans)?, Some(found), Some(system))
            }
        }
    };
    best.sort_by(|a, b| {
        a.function.networks[0].scalars()[0].total_cmp(&b.function.networks[0].scalars()[0])
    });
    let findings = |mode: Mode| Findings {
        standard_errors: vec![mode.errors.0],
        leaf_errors: mode.assessment.leaves.iter().map(|leaf| leaf.error).collect(),
        ..Findings::new(mode.function, mode.error.max(mode.errors.1), reason)
    };
    Ok(best.into_iter().map(findings).collect())
}

/// The `count` modes that are nearest the `shift`, each with a root mean square of 1.
fn judge(
    system: &System<'_, '_>,
    factor: &Factor,
    ritz: &Ritz,
    (count, shift, pole): (usize, f64, f64),
    run: &Run<'_>,
) -> Result<Vec<Mode>, Error> {
    let (mut order, distance) = ((0..ritz.offsets.len()).collect::<Vec<_>>(), |j: usize| {
        (ritz.offsets[j] + (pole - shift)).norm()
    });
    order.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    // An eigenvalue of zero is measured against its distance from the others.
    let floor = NEGLIGIBLE * distance(order[count]);
    let mode = |index: usize, meter: &Meter| {
        let j = order[index];
        let (offset, pick) = (ritz.offsets[j], |weight: f64| {
            let row = Mat::from_fn(1, ritz.offsets.len(), |_, k| if k == j { weight } else { 0.0 });
            ritz.function
                .networks
                .iter()
                .map(|network| {
                    network.mixed(row.as_ref()).with_scalars(&[pole + ritz.offsets[j].re])
                })
                .collect::<Vec<_>>()
        });
        let networks = pick(crate::assemble::norm(&field_norms(system, &pick(1.0), None)).recip());
        let assessment = assess(system, factor, &networks, Demand::default(), meter)?;
        let error = assessment.error().hypot(ritz.residuals[j]).min(1.0);
        let absolute = (offset.norm() * error).hypot(offset.im);
        let errors = (absolute, ratio(absolute, (pole + offset.re).abs().max(floor)).min(1.0));
        Ok(Mode { function: system.partition.function(networks), assessment, error, errors })
    };
    run.meter.map(count, mode).into_iter().collect()
}

/// A level with the sum of the modes, and with each leaf's worst indicator.
fn envelope(modes: &[Mode]) -> Level {
    let (mut function, mut assessment) = (modes[0].function.clone(), modes[0].assessment.clone());
    for mode in &modes[1..] {
        for (sum, own) in function.networks.iter_mut().zip(&mode.function.networks) {
            let outputs: Vec<f64> =
                sum.outputs().iter().zip(own.outputs()).map(|(a, b)| a + b).collect();
            sum.set_linear(&outputs, &[]);
        }
        let pairs = assessment.leaves.iter_mut().zip(&mode.assessment.leaves);
        pairs
            .filter(|(worst, own)| own.amplitude > worst.amplitude)
            .for_each(|(worst, own)| *worst = *own);
    }
    Level {
        function,
        error: 0.0,
        assessment: Some(assessment),
        unfinished: false,
        doubtful: false,
        newton: Newton::Contracting(0.0),
    }
}

/// The most that any mode asks of each leaf.
fn marks(system: &System<'_, '_>, modes: &[Mode], tolerance: f64) -> Vec<Option<f64>> {
    let of_mode = |mode: &Mode| {
        let level =
            Level { error: mode.assessment.error(), ..envelope(std::slice::from_ref(mode)) };
        mark(
            system,
            &level,
            tolerance * ratio(mode.error, mode.errors.1).clamp(RECOGNISABLE * NEGLIGIBLE, 1.0),
        )
    };
    let least = |all: Vec<Option<f64>>, own: Vec<Option<f64>>| {
        all.into_iter().zip(own).map(|(a, b)| a.into_iter().chain(b).reduce(f64::min)).collect()
    };
    modes.iter().map(of_mode).reduce(least).unwrap_or_default()
}
