//! Symmetric Gauss-Seidel sweeps.
//!
//! They gather along the rows of the matrix's upper triangle and scatter down the columns of its
//! lower one. For a symmetric matrix those are the same numbers, so only half of it is read.

use crate::matrix::is_negligible;
use crate::{Error, Matrix, pages};

/// Each step of a sweep waits for the last one through the entry next to the diagonal, so that is
/// kept apart, and the last value never leaves its register.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
struct Near {
    /// The reciprocal of the diagonal entry; zero for an empty row.
    inverse: f64,
    next: f64,
    /// The number of the row's other entries.
    count: u32,
}

#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
struct Far {
    value: f64,
    column: u32,
}

/// An upper triangle, without its negligible entries.
#[derive(Clone, Debug)]
struct Half {
    near: Vec<Near>,
    far: Vec<Far>,
}

impl Half {
    fn of(matrix: &Matrix, diagonal: &[f64]) -> Self {
        let mut near = pages::with_capacity(diagonal.len());
        let mut far = pages::with_capacity(matrix.entry_count() / 2);
        for (row, ((columns, values), &own)) in matrix.rows().zip(diagonal).enumerate() {
            let (mut next, before) = (0.0, far.len());
            let from_the_end = columns.iter().zip(values).rev();
            for (&column, &value) in from_the_end.take_while(|entry| *entry.0 as usize > row) {
                if column as usize == row + 1 {
                    next = value;
                } else if !is_negligible(value, own, || diagonal[column as usize]) {
                    far.push(Far { value, column });
                }
            }
            let inverse = if own == 0.0 { 0.0 } else { own.recip() };
            near.push(Near { inverse, next, count: (far.len() - before) as u32 });
        }
        Self { near, far }
    }

    #[inline(always)]
    fn down(&self) -> impl Iterator<Item = (Near, &[Far])> {
        let mut rest = &self.far[..];
        self.near.iter().map(move |&near| {
            let own;
            (own, rest) = rest.split_at(near.count as usize);
            (near, own)
        })
    }

    #[inline(always)]
    fn up(&self) -> impl Iterator<Item = (Near, &[Far])> {
        let mut rest = &self.far[..];
        self.near.iter().rev().map(move |&near| {
            let own;
            (rest, own) = rest.split_at(rest.len() - near.count as usize);
            (near, own)
        })
    }
}

/// `sum` less a row's entries times x.
#[inline(always)]
fn gather(row: &[Far], sum: f64, x: &[f64]) -> f64 {
    row.iter().fold(sum, |sum, entry| sum - entry.value * x[entry.column as usize])
}

/// Takes those entries times `own` off `sums`.
#[inline(always)]
fn scatter(row: &[Far], own: f64, sums: &mut [f64]) {
    row.iter().for_each(|entry| sums[entry.column as usize] -= entry.value * own);
}

/// Runs `$body` with `$rows` yielding each row of the upper triangle beside that of the lower one's
/// transpose. It is compiled apart for a symmetric matrix, where the two are one.
macro_rules! with_both {
    ($smoother:ident.$walk:ident(), |$rows:ident| $body:expr) => {
        if let Some(lower) = &$smoother.lower {
            let $rows = $smoother.upper.$walk().zip(lower.$walk());
            $body
        } else {
            let $rows = $smoother.upper.$walk().map(|row| (row, row));
            $body
        }
    };
}

#[derive(Clone, Debug)]
pub(crate) struct Smoother {
    pub matrix: Matrix,
    /// That of the matrix, and that of its transpose if it differs.
    upper: Half,
    lower: Option<Half>,
}

impl Smoother {
    pub fn new(
        matrix: Matrix,
        diagonal: &[f64],
        level: usize,
        symmetric: bool,
    ) -> Result<Self, Error> {
        matrix.check_diagonal(diagonal, level)?;
        let lower = (!symmetric).then(|| Half::of(&matrix.transpose(), diagonal));
        Ok(Self { upper: Half::of(&matrix, diagonal), lower, matrix })
    }

    /// A sweep from zero, which leaves b − Ax in `residual`.
    pub fn first(&self, x: &mut [f64], b: &[f64], residual: &mut [f64]) {
        let size = x.len();
        let (b, kept) = (&b[..size], &mut residual[..size]);
        self.forward(b, kept, |_, _, _| 0.0);
        // The backward half makes (D + U)x equal to what the forward half has kept.
        let mut own = 0.0;
        with_both!(self.up(), |rows| {
            for (i, ((near, far), (beneath, below))) in (0..size).rev().zip(rows) {
                own = near.inverse * gather(far, kept[i], x) - near.next * near.inverse * own;
                (x[i], kept[i]) = (own, b[i] - kept[i]);
                scatter(below, own, kept);
                if let Some(after) = kept.get_mut(i + 1) {
                    *after -= beneath.next * own;
                }
            }
        })
    }

    /// A sweep from `x`.
    pub fn again(&self, x: &mut [f64], b: &[f64], kept: &mut [f64]) {
        let size = x.len();
        let (kept, mut own) = (&mut kept[..size], 0.0);
        self.forward(b, kept, |i, near, far| {
            gather(far, -near.next * x.get(i + 1).unwrap_or(&0.0), x)
        });
        for (i, (near, far)) in (0..size).rev().zip(self.upper.up()) {
            own = near.inverse * gather(far, kept[i], x) - near.next * near.inverse * own;
            x[i] = own;
        }
    }

    /// Keeps each row's b − Lx, given its −Ux. That is all that the backward half needs.
    #[inline(always)]
    fn forward(&self, b: &[f64], kept: &mut [f64], known: impl Fn(usize, Near, &[Far]) -> f64) {
        let mut carried = 0.0;
        kept.copy_from_slice(b);
        with_both!(self.down(), |rows| {
            for (i, ((near, far), (beneath, below))) in (0..kept.len()).zip(rows) {
                let sum = (kept[i] + known(i, near, far)) - carried;
                kept[i] -= carried;
                carried = beneath.next * near.inverse * sum;
                scatter(below, near.inverse * sum, kept);
            }
        })
    }

    /// out = A x, to round-off.
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        let (out, mut carried) = (&mut out[..x.len()], 0.0);
        out.fill(0.0);
        with_both!(self.down(), |rows| {
            for (i, ((near, far), (beneath, below))) in (0..x.len()).zip(rows) {
                let own = if near.inverse == 0.0 { 0.0 } else { x[i] / near.inverse };
                let beside = carried + near.next * x.get(i + 1).unwrap_or(&0.0);
                out[i] += own - gather(far, -beside, x);
                carried = beneath.next * x[i];
                scatter(below, -x[i], out);
            }
        })
    }
}
