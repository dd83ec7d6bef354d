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
    pub(crate) region: Option<usize>,
}

impl Points {
    pub(crate) fn check_size(dimension: usize, count: usize) -> Result<(), Error> {
        if count.saturating_mul(dimension) > MAX_COORDINATES {
            return Err(Error::TooManyPoints { count, dimension });
        }
        Ok(())
    }

    pub(crate) fn with_capacity(dimension: usize, count: usize) -> Result<Self, Error> {
        Self::check_size(dimension, count)?;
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

    /// The points end to end.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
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

    /// The region whose cell they come from. It decides the side of points on an interface.
    pub fn region(&self) -> Option<usize> {
        self.region
    }

    /// Points that are given end to end, with `dimension` coordinates each. A rest is left out.
    pub fn from_coordinates(dimension: usize, mut coordinates: Vec<f64>) -> Self {
        coordinates.truncate(coordinates.len().checked_div(dimension).unwrap_or(0) * dimension);
        Self { dimension, coordinates, ..Self::default() }
    }

    /// Keeps the points whose index `keep` accepts.
    pub fn retain(&mut self, mut keep: impl FnMut(usize) -> bool) {
        *self = self.select(&(0..self.len()).filter(|&index| keep(index)).collect::<Vec<_>>());
    }

    /// The points with these indices, in their order. Indices past the end are left out.
    #[must_use]
    pub fn select(&self, indices: &[usize]) -> Self {
        fn pick<T: Copy>(values: &[T], count: usize, indices: &[usize]) -> Vec<T> {
            let (width, valid) =
                (values.len() / count.max(1), indices.iter().filter(|&&k| k < count));
            valid.flat_map(|&index| &values[index * width..][..width]).copied().collect()
        }
        let [coordinates, normals, partners, targets] =
            [&self.coordinates, &self.normals, &self.partners, &self.targets]
                .map(|values| pick(values, self.len(), indices));
        let faces = pick(&self.faces, self.len(), indices);
        Self {
            dimension: self.dimension,
            coordinates,
            normals,
            faces,
            partners,
            targets,
            region: self.region,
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
