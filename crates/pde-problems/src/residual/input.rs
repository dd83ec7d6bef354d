/// One of a problem's unknown functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field(usize);

/// The first field.
pub const U: Field = Field(0);
/// The second field.
pub const V: Field = Field(1);
/// The third field.
pub const W: Field = Field(2);

impl Field {
    /// The field with this index, for a name of your own: `const P: Field = Field::new(2);`.
    pub const fn new(index: usize) -> Self {
        Self(index)
    }

    /// The field's index.
    pub const fn index(self) -> usize {
        self.0
    }
}

/// A partial derivative, times a power of the Laplacian in space. Axes count from 0, with time last.
///
/// Orders above four can be written, but are refused wherever they are used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Derivative {
    /// Sorted, and zero beyond `count`.
    axes: [usize; Self::MAX_ORDER],
    count: usize,
    laplacians: usize,
}

impl Derivative {
    /// The highest order.
    pub const MAX_ORDER: usize = 4;
    /// The function itself.
    pub const VALUE: Self = Self { axes: [0; Self::MAX_ORDER], count: 0, laplacians: 0 };
    /// The Laplacian.
    pub const LAPLACIAN: Self = Self { laplacians: 1, ..Self::VALUE };

    /// One differentiation for each entry: `along(&[0, 0, 1])` is ∂³/∂x²∂y.
    #[inline(always)]
    pub fn along(axes: &[usize]) -> Self {
        Self::VALUE.with(axes.len(), |k| axes[k])
    }

    /// This derivative, differentiated once more along `axis`.
    #[must_use]
    #[inline]
    pub fn then(self, axis: usize) -> Self {
        self.with(self.count + 1, |k| if k < self.count { self.axes[k] } else { axis })
    }

    /// The same with these axes. Residuals call it at every point, so it sorts in registers.
    #[inline(always)]
    fn with(self, count: usize, axis: impl Fn(usize) -> usize) -> Self {
        let at = |k: usize| if k < count { axis(k) } else { usize::MAX };
        let order = |a: usize, b: usize| (a.min(b), a.max(b));
        let ((a, b), (c, d)) = (order(at(0), at(1)), order(at(2), at(3)));
        let ((a, c), (b, d)) = (order(a, c), order(b, d));
        let (b, c) = order(b, c);
        let kept = |k: usize, axis: usize| if k < count { axis } else { 0 };
        Self { axes: [kept(0, a), kept(1, b), kept(2, c), kept(3, d)], count, ..self }
    }

    /// Equality, in a form that keeps `other` out of memory.
    #[inline(always)]
    pub(super) fn is(&self, other: Self) -> bool {
        let [a, b, c, d] = other.axes;
        (self.count, self.laplacians) == (other.count, other.laplacians)
            && (self.axes[0], self.axes[1], self.axes[2], self.axes[3]) == (a, b, c, d)
    }

    /// The Laplacian of this derivative.
    #[must_use]
    pub fn then_laplacian(self) -> Self {
        Self { laplacians: self.laplacians + 1, ..self }
    }

    /// The axes of the partial derivative, in rising order.
    #[inline]
    pub fn axes(&self) -> &[usize] {
        &self.axes[..self.count.min(Self::MAX_ORDER)]
    }

    /// The power of the Laplacian.
    #[inline]
    pub fn laplacians(&self) -> usize {
        self.laplacians
    }

    /// The total order.
    #[inline]
    pub fn order(&self) -> usize {
        self.count + 2 * self.laplacians
    }
}

/// A number that a residual reads at each point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// A derivative of a field.
    Field(Field, Derivative),
    /// The unknown scalar with this index.
    Unknown(usize),
}
