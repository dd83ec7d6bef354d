use crate::Error;

const MAX_COORDINATES: usize = 1 << 27;

/// Points of a domain or of a constraint's region, each with time as its last coordinate.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Points {
    pub(crate) dimension: usize,
    pub(crate) coordinates: Vec<f64>,
    /// On the boundary: each point's normal in space, and its face.
    pub(crate) normals: Vec<f64>,
    pub(crate) faces: Vec<usize>,
    /// For a periodic condition: each point's image on the opposite side.
    pub(crate) partners: Vec<f64>,
    /// For data: the value at each point.
    pub(crate) targets: Vec<f64>,
}

impl Points {
    pub(crate) fn with_capacity(dimension: usize, count: usize) -> Result<Self, Error> {
        if count.saturating_mul(dimension) > MAX_COORDINATES {
            return Err(Error::TooManyPoints { count, dimension });
        }
        Ok(Self {
            dimension,
            coordinates: Vec::with_capacity(count * dimension),
            ..Self::default()
        })
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dimension.max(1)
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_empty()
    }

    /// The points in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.coordinates.chunks_exact(self.dimension.max(1))
    }

    /// The coordinates of one point; empty past the end.
    pub fn point(&self, index: usize) -> &[f64] {
        self.row(&self.coordinates, index)
    }

    /// The outward unit normal in space; empty for a point that is not on the boundary.
    pub fn normal(&self, index: usize) -> &[f64] {
        self.row(&self.normals, index)
    }

    /// The point's image under a periodic condition; empty for any other.
    pub fn partner(&self, index: usize) -> &[f64] {
        self.row(&self.partners, index)
    }

    /// Keeps the points whose index `keep` accepts.
    pub fn retain(&mut self, keep: impl FnMut(usize) -> bool) {
        fn filter<T>(values: &mut Vec<T>, kept: &[bool]) {
            let mut flags = kept
                .iter()
                .flat_map(|&flag| std::iter::repeat_n(flag, values.len() / kept.len()))
                .collect::<Vec<_>>()
                .into_iter();
            values.retain(|_| flags.next().unwrap_or(false));
        }
        let kept: Vec<bool> = (0..self.len()).map(keep).collect();
        filter(&mut self.faces, &kept);
        for values in
            [&mut self.coordinates, &mut self.normals, &mut self.partners, &mut self.targets]
        {
            filter(values, &kept);
        }
    }

    fn row<'a>(&self, values: &'a [f64], index: usize) -> &'a [f64] {
        if values.is_empty() {
            return &[];
        }
        let width = if values.len() == self.coordinates.len() {
            self.dimension
        } else {
            self.dimension - 1
        };
        values
            .get(index.saturating_mul(width)..)
            .and_then(|rest| rest.get(..width))
            .unwrap_or_default()
    }
}
