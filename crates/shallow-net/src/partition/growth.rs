//! The shape of a tree of boxes, and growing one from plans.

use super::leaf::{Layer, Leaf};
use super::site::Site;
use crate::{Error, threads};
use pde_problems::Cell;
use std::ops::Range;
use std::sync::Arc;

/// A leaf by its index, or a box cut in two. Boxes that miss the domain are left out.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Leaf(usize),
    Cut { axis: usize, at: f64, children: Box<[Node; 2]> },
}

/// What a leaf becomes.
#[derive(Clone, Debug)]
pub(crate) enum Refinement {
    /// The same box with this layer, and whether that counts as widening it.
    Layer(Arc<Layer>, bool),
    Cut {
        axis: usize,
        at: f64,
        children: Box<[Refinement; 2]>,
    },
}

/// A tree whose leaves are not numbered yet, or not even made.
pub(super) enum Growth<T = Arc<Leaf>> {
    Leaf(T),
    Cut(usize, f64, Box<[Growth<T>; 2]>),
}

/// What a leaf is made from: its cell, its layer, and whether that counts as widening.
type Bud = (Option<Cell>, Arc<Layer>, bool);

/// The tree of a plan, whose leaves are indices into `buds`.
fn sketch(
    site: &Site<'_>,
    cell: Option<Cell>,
    plan: &Refinement,
    buds: &mut Vec<Bud>,
) -> Result<Growth<usize>, Error> {
    match (plan, cell) {
        (Refinement::Layer(..), Some(cell)) if let Some((axis, at)) = site.forced_cut(&cell) => {
            let children = Box::new([plan.clone(), plan.clone()]);
            sketch(site, Some(cell), &Refinement::Cut { axis, at, children }, buds)
        }
        (Refinement::Layer(layer, widened), cell) => {
            buds.push((cell, Arc::clone(layer), *widened));
            Ok(Growth::Leaf(buds.len() - 1))
        }
        (Refinement::Cut { axis, at, children }, Some(cell)) => {
            let (mut lower, mut upper) = (cell.lower().to_vec(), cell.upper().to_vec());
            (lower[*axis], upper[*axis]) = (*at, *at);
            let below = sketch(site, Some(cell.within(cell.lower(), &upper)?), &children[0], buds)?;
            let above = sketch(site, Some(cell.within(&lower, cell.upper())?), &children[1], buds)?;
            Ok(Growth::Cut(*axis, *at, Box::new([below, above])))
        }
        (Refinement::Cut { .. }, None) => unreachable!("only cells are cut"),
    }
}

impl Growth {
    /// What each plan makes of its cell: `None` if nothing of that is in the domain.
    pub fn all<'a>(
        site: &Site<'_>,
        plans: impl Iterator<Item = (Option<Cell>, &'a Refinement)>,
    ) -> Result<Vec<Option<Self>>, Error> {
        let mut buds = Vec::new();
        let sketches = plans.map(|(cell, plan)| sketch(site, cell, plan, &mut buds));
        let sketches = sketches.collect::<Result<Vec<_>, _>>()?;
        let leaves = threads::map(0..buds.len(), |index| {
            let (cell, layer, widened) = &buds[index];
            Ok(site.leaf(cell.clone(), layer, *widened)?.map(Arc::new))
        });
        let leaves = leaves.into_iter().collect::<Result<Vec<_>, Error>>()?;
        Ok(sketches.iter().map(|sketch| Self::with_leaves(sketch, &leaves)).collect())
    }

    fn with_leaves(sketch: &Growth<usize>, leaves: &[Option<Arc<Leaf>>]) -> Option<Self> {
        match sketch {
            Growth::Leaf(index) => leaves[*index].clone().map(Self::Leaf),
            Growth::Cut(axis, at, children) => Self::join(
                *axis,
                *at,
                children.each_ref().map(|own| Self::with_leaves(own, leaves)),
            ),
        }
    }

    /// `tree` with each of its leaves replaced by the next of `parts`. A cut goes if a side has none.
    pub fn graft(tree: &Node, parts: &mut impl Iterator<Item = Option<Self>>) -> Option<Self> {
        match tree {
            Node::Leaf(_) => parts.next().flatten(),
            Node::Cut { axis, at, children } => {
                Self::join(*axis, *at, children.each_ref().map(|child| Self::graft(child, parts)))
            }
        }
    }

    pub fn join(axis: usize, at: f64, sides: [Option<Self>; 2]) -> Option<Self> {
        match sides {
            [Some(below), Some(above)] => Some(Self::Cut(axis, at, Box::new([below, above]))),
            [below, above] => below.or(above),
        }
    }

    pub fn number(self, leaves: &mut Vec<Arc<Leaf>>) -> Node {
        match self {
            Self::Leaf(leaf) => {
                leaves.push(leaf);
                Node::Leaf(leaves.len() - 1)
            }
            Self::Cut(axis, at, children) => Node::Cut {
                axis,
                at,
                children: Box::new(children.map(|child| child.number(leaves))),
            },
        }
    }
}

impl Node {
    /// The range of its leaves.
    pub fn span(&self) -> Range<usize> {
        let end = |side: usize| {
            let mut node = self;
            loop {
                match node {
                    Self::Leaf(index) => return index + side,
                    Self::Cut { children, .. } => node = &children[side],
                }
            }
        };
        end(0)..end(1)
    }
}
