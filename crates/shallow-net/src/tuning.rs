//! Every constant by which the default solver's accuracy is traded for its speed, with its reason.
//! Limits on sizes and counts of sample points stand where they are used.

// Throughout

/// The share of a tolerance that is aimed for, which leaves room for what an estimate misses.
pub const SAFETY: f64 = 0.5;
/// A share that does not count beside the whole: of an error, a change in slopes, a cost or a path.
pub const NEGLIGIBLE: f64 = 0.01;
/// What a step, a run of steps or an alternative has to shrink something by, to be worth its cost.
/// For Newton's corrections this is Deuflhard's restricted test.
pub const PROGRESS: f64 = 0.5;
/// A function with a larger estimate does not even show the solution's shape.
pub const RECOGNISABLE: f64 = 0.1;
/// The levels in a row that may gain less than half when nothing else is to be tried.
pub const PATIENCE: usize = 3;

// Leaves and their points

/// The share of a layer's degree up to which moments are heavy. With more, leaves lock.
pub const LOW_SHARE: f64 = 0.31;
/// How closely a layer spans its polynomials, against the tolerance. Derivatives and the problem's
/// amplification use up these digits; still more would only raise the round-off.
pub const FLOOR: f64 = 1e-7;
/// Scattered points for each unknown of a field. With fewer, a fit can swing between them.
pub const OVERSAMPLING: f64 = 2.5;
/// How far points are drawn towards the sides of the box: 1 would be Chebyshev's spacing. Fits to
/// smooth functions go wrong first at the edges.
pub const EDGE_PULL: f64 = 0.9;
/// From this exponent on, halving gains as fast at a corner as it does elsewhere, in a second-order problem.
pub const SMOOTH_POWER: f64 = 3.0;
/// The same for a leaf that encloses a re-entrant corner of one equation, whose units are few and cheap.
pub const ENCLOSED_POWER: f64 = 5.5;
/// The same at a junction of materials. With 3, a thermal bridge took twice the time, and 6 gained nothing.
pub const JUNCTION_POWER: f64 = 4.5;
/// The degree of the polynomials that multiply a source's logarithm. Higher ones gained nothing.
pub const SOURCE_POWER: u32 = 7;
/// A junction this close to a side of a box, in half widths, counts as on it.
pub const BESIDE: f64 = 0.02;
/// The order of a hole's multipoles, for each degree of its leaf.
pub const MULTIPOLES: f64 = 0.6;
/// The most that a leaf of a material is longer than it is thick. With twice this, the error along
/// a thin layer was three times the estimate. A root counts as long from the same ratio.
pub const SLENDER: f64 = 4.0;

// Rows

/// The weight of low moments. Plain least squares trades a small loss of flux on every face for a
/// smaller residual, which pollutes the whole domain; much more weight raises the round-off.
pub const HEAVY: f64 = 300.0;
/// No row counts as less responsive than this share of its patch's median.
pub const WEAKEST_ROW: f64 = 0.1;
/// The most rows for each unknown of a field. Further points are added onto those with random
/// signs (Clarkson and Woodruff's sketch), which costs a tenth in the residual and keeps the moments.
pub const MOST_ROWS: usize = 6;
/// The highest degrees on a face that are not matched, or one less than the degree of its heavy
/// modes if that is more. They hardly help, and faces set the cost.
pub const FREE_MODES: usize = 2;
/// A unit is kept until it is off by this factor, since a new one costs new factors.
pub const DRIFT: f64 = 4.0;
/// An output bias has this many units, so that the ridge leaves constants alone.
pub const FREE_CONSTANT: f64 = 1e3;
/// The weight of observations. Noise in the data bends the solution by the square of their weight, while too little
/// weight lets the equations' own residual move the unknowns.
pub const TRUST: f64 = 3e-3;
/// The share of its first value to which that weight may fall while a root is fitted with an unknown
/// field. With 0.1, a narrow root met its equations, and so was never widened for the readings' sake.
pub const YIELDING: f64 = 0.25;

// Ridges

/// A leaf's rows have norms near 1 in all, so this is just above their round-off.
pub const RIDGE: f64 = 2e-15;
/// The same for the round-off that the heavy modes of faces leave in the other rows, for each unit
/// of their weight. With less, a leaf fits that noise, and its error is several times as large.
pub const FACE_RIDGE: f64 = 0.75 * f64::EPSILON;
/// The ridge of a fit that is to be close and still have moderate weights. It is above the size at
/// which faer's QR would drop a column.
pub const CLOSE_FIT: f64 = 1e-9;
/// The ridge that keeps a starting function, and the first damped step, smooth. With its square, a
/// guess keeps its shape.
pub const SMOOTHING: f64 = 1e-3;

// The estimate

/// The correction sees most of the error that spreads, not all of it.
pub const CAUTION: f64 = 1.5;
/// The share of its worst case that a residual has on the error far away.
pub const DUAL: f64 = 0.3;
/// How far the estimate falls short at a jump in the data.
pub const MISSED: f64 = 2.5;
/// Above this estimate, leaves may still be too stiff to show a soft mode, as of a slender beam.
pub const LOOSE: f64 = 1e-4;
/// A field that is fewer times its size than this in a leaf is merely large there.
pub const UNBOUNDED: f64 = 10.0;
/// A field that is within this many times its own error, and this small beside the others, cannot be
/// told from zero.
pub const VANISHING: (f64, f64) = (30.0, 1e-3);
/// The tolerance whose layers are close enough to polynomials to show a `SINGULAR` amplification.
pub const SHARP: f64 = 1e-8;
/// An amplification above this is taken for a function that the problem cannot see: half the digits
/// are lost, and the networks themselves are hardly better than that in a second derivative.
pub const SINGULAR: f64 = 1e7;

// Marking and refining

/// A leaf is a source of error, and not only its victim, from this share of the largest around.
pub const SOURCES: f64 = 0.25;
/// A leaf is cut along each axis on which it varies at least this fast, against the fastest.
pub const ROUGH: f64 = 0.6;
/// A residual whose centre lies this far out on [−1, 1] has a singularity or a layer at that end.
pub const AT_THE_END: f64 = 0.8;
/// The phase across half a leaf, for each degree, from which it no longer follows a wave.
pub const RESOLVED: f64 = 0.35;
/// Errors fall faster at high degrees than on the way there, by the first factor, and by its
/// cube on the root, where a second try is cheap. In space, where
/// halving is dearest, widening is tried even if it needs the second added to its rate.
pub const HOPE: (f64, f64) = (1.15, 0.8);
/// The share of the tolerance that leaves are planned for from their sources alone, which show only
/// part of their error.
pub const FORESEEN: f64 = 0.3;
/// The share of its degree that such a leaf starts with, whose work is then below a tenth; and that
/// of one between holes, which its multipoles may make the last.
pub const REHEARSAL: (f64, f64) = (0.5, 0.6);
/// The most that a level is wider than the last. Its work is then ten times as much.
pub const GROWTH: f64 = 2.2;
/// The multiples of the usual frequency that a network of fixed width tries after that.
pub const STRETCHES: [f64; 3] = [1.3, 0.6, 1.6];
/// Training goes on while each run of this many steps makes progress.
pub const WINDOW: usize = 10;

// Time

/// The work that one tree for all of time may take before a march is tried: a few hundredths of a
/// second with one axis in space, and ten times that for each further one.
pub const QUICK: f64 = 2e8;
/// The most that a step along time or along a homotopy is longer or shorter than the last.
pub const PACE: f64 = 4.0;
/// The share of the span after a switch within which a layer's steps may miss the tolerance.
pub const EARLY: f64 = 0.3;
/// The ratio of the tolerances of a pass and the one that checks it, which then costs a third as much.
pub const APART: f64 = 30.0;
/// A switch this far past a slab's end, as a share of its length, is reached by extrapolation.
/// A polynomial of the usual degree grows by less than twice over it.
pub const REACH: f64 = 2e-3;
/// The share of a step's tolerance that leaves are refined and merged for, so that a feature can
/// move on for a step or two before one has to be repeated.
pub const AHEAD: f64 = 0.12;
