//! The shape of a tree of boxes, and growing one from plans.

use super::leaf::{Layer, Leaf};
use super::site::Site;
use crate::Error;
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

/// A tree whose leaves are not numbered yet.
pub(super) enum Growth {
    Leaf(Arc<Leaf>),
    Cut(usize, f64, Box<[Growth; 2]>),
}

impl Growth {
    pub fn new(
        site: &Site<'_>,
        cell: Option<Cell>,
        plan: &Refinement,
    ) -> Result<Option<Self>, Error> {
        match (plan, cell) {
            (Refinement::Layer(..), Some(cell)) if let Some((axis, at)) = site.overlong(&cell) => {
                Self::new(
                    site,
                    Some(cell),
                    &Refinement::Cut { axis, at, children: Box::new([plan.clone(), plan.clone()]) },
                )
            }
            (Refinement::Layer(layer, widened), cell) => {
                Ok(site.leaf(cell, layer, *widened)?.map(|leaf| Self::Leaf(Arc::new(leaf))))
            }
            (Refinement::Cut { axis, at, children }, Some(cell)) => {
                let (mut lower, mut upper) = (cell.lower().to_vec(), cell.upper().to_vec());
                (lower[*axis], upper[*axis]) = (*at, *at);
                let below =
                    Self::new(site, Some(cell.within(cell.lower(), &upper)?), &children[0])?;
                let above =
                    Self::new(site, Some(cell.within(&lower, cell.upper())?), &children[1])?;
                Ok(Self::join(*axis, *at, [below, above]))
            }
            (Refinement::Cut { .. }, None) => unreachable!("only cells are cut"),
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
