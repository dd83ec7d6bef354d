//! Faces that share one trace: all those on which a leaf meets smaller ones along one of its sides,
//! or along the part of that between two slits.
//!
//! The small leaves have to match the large one's polynomial in any case, so a trace of their own
//! would add unknowns and no accuracy. This is the mortar of Bernardi, Maday and Patera.

use super::face::Face;
use super::fingerprint::Fingerprint;
use super::leaf::Leaf;
use crate::dense::product;
use crate::threads;
use faer::Mat;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Joint {
    /// By their indices.
    pub faces: Vec<usize>,
    /// The side of those that the one large leaf is on.
    pub coarse: usize,
    pub mortar: Arc<Mortar>,
}

#[derive(Debug)]
pub(crate) struct Mortar {
    /// All the faces as one, which only the large leaf sees.
    pub whole: Arc<Face>,
    /// For each face, the matrix from the modes of the whole to its own, with a key for it. There
    /// is none if one face is the whole.
    pub transfers: Vec<(Mat<f64>, u128)>,
}

/// The mortars of a tree by the addresses of their faces.
pub(super) type Mortars = HashMap<Vec<usize>, Arc<Mortar>>;

/// Groups the faces, in the order of each group's last. Mortars that are `known` are used again.
pub(super) fn joints(
    faces: &[([usize; 2], Arc<Face>)],
    leaves: &[Arc<Leaf>],
    known: &Mortars,
) -> (Vec<Joint>, Mortars) {
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    for (index, (pair, face)) in faces.iter().enumerate() {
        // Sides that differ only by round-off are equal, and then the lower one stands for both.
        let coarse = usize::from(face.fractions[1] < (1.0 - 1e-9) * face.fractions[0]);
        groups
            .entry((pair[coarse], coarse, face.axis, face.seam, face.stretch))
            .or_default()
            .push(index);
    }
    let made = threads::map(groups, |((leaf, coarse, ..), members)| {
        let parts: Vec<&Arc<Face>> = members.iter().map(|&index| &faces[index].1).collect();
        let key: Vec<usize> = parts.iter().map(|part| Arc::as_ptr(part).addr()).collect();
        let mortar = known
            .get(&key)
            .cloned()
            .unwrap_or_else(|| Arc::new(Mortar::new(&parts, coarse, &leaves[leaf])));
        (Joint { faces: members, coarse, mortar: Arc::clone(&mortar) }, (key, mortar))
    });
    let (mut joints, mortars): (Vec<_>, Mortars) = made.into_iter().unzip();
    joints.sort_by_key(|joint| joint.faces[joint.faces.len() - 1]);
    (joints, mortars)
}

impl Mortar {
    fn new(parts: &[&Arc<Face>], coarse: usize, leaf: &Leaf) -> Self {
        if let [only] = parts {
            return Self { whole: Arc::clone(only), transfers: Vec::new() };
        }
        let (whole, mut first) = (Face::union(parts, coarse, leaf), 0);
        let mut transfer = |part: &&Arc<Face>| {
            let own = whole.modes.subrows(first, part.roots.len());
            first += part.roots.len();
            let (matrix, mut key) = (
                product(part.modes.transpose(), own) * (whole.share / part.share).sqrt(),
                Fingerprint::default(),
            );
            matrix.col_iter().for_each(|column| key.places(column.iter().copied()));
            (matrix, key.finish())
        };
        Self { transfers: parts.iter().map(&mut transfer).collect(), whole: Arc::new(whole) }
    }
}
