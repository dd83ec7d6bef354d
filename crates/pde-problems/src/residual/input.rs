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
    #[inline]
    pub fn along(axes: &[usize]) -> Self {
        axes.iter().fold(Self::VALUE, |derivative, &axis| derivative.then(axis))
    }

    /// This derivative, differentiated once more along `axis`.
    #[must_use]
    #[inline]
    pub fn then(mut self, axis: usize) -> Self {
        if self.count < Self::MAX_ORDER {
            self.axes[self.count] = axis;
            for k in (0..self.count).rev() {
                let (low, high) = (self.axes[k], self.axes[k + 1]);
                (self.axes[k], self.axes[k + 1]) = (low.min(high), low.max(high));
            }
        }
        self.count += 1;
        self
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
