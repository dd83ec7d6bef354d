//! From a pattern to the columns of each node's front, and to the fronts that are alike.

use super::layout::{BlockTree, Leaf, Node};
use crate::Error;
use crate::error::check_size;
use crate::householder::{Shape, Triangle};
use std::collections::HashMap;
use std::ops::Range;

/// All that decides a front's numbers. Fronts with equal recipes are factored once.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Recipe {
    pub source: Source,
    pub size: usize,
    /// How many leading columns no leaf outside the subtree has.
    pub eliminated: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Leaf {
        key: Key,
        blocks: Vec<(usize, usize)>,
        /// For each of the leaf's columns: its place in the front, and how many leaves have it.
        places: Vec<u32>,
        sharers: Vec<u32>,
        /// The blocks of its base and the number of their recipe, if it starts from that one's factor.
        base: Option<(usize, u64)>,
    },
    /// The children's recipes by number, and the place in the front of each column that they pass on.
    Join { children: [u64; 2], places: [Vec<u32>; 2] },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Key {
    Given(u128),
    /// That of a leaf's base.
    Base(u128),
    /// A number that no other leaf has ever had.
    Unique(u64, usize),
}

/// One node of the tree.
#[derive(Clone, Debug)]
pub(super) struct Step {
    /// The front's columns, in the order of their elimination.
    pub columns: Vec<u32>,
    pub eliminated: usize,
    /// The number of its recipe.
    pub recipe: u64,
    /// The longest way down to a leaf.
    pub height: usize,
    /// The join above it, and which of its children it is.
    pub parent: Option<(usize, usize)>,
}

impl Recipe {
    /// The blocks of a leaf that it reflects itself.
    pub fn wanted(&self) -> Range<usize> {
        match &self.source {
            Source::Leaf { blocks, base, .. } => base.map_or(0, |base| base.0)..blocks.len(),
            Source::Join { .. } => 0..0,
        }
    }

    /// Each block that is reflected into the front's triangle.
    pub fn folds(&self) -> Vec<Shape> {
        match &self.source {
            Source::Leaf { blocks, places, .. } => {
                let reach = |width: usize| places[..width].iter().max().map_or(0, |&last| last + 1);
                let shape =
                    |&(rows, width)| Shape { rows, width: reach(width) as usize, staircase: false };
                blocks[self.wanted()].iter().map(shape).collect()
            }
            Source::Join { places, .. } => {
                let rows = places[0].len() + places[1].len() - self.size;
                vec![Shape { rows, width: self.size, staircase: true }]
            }
        }
    }

    pub fn flops(&self) -> f64 {
        self.folds().into_iter().map(Shape::flops).sum()
    }

    /// The memory of its triangle and its reflectors.
    pub fn bytes(&self) -> usize {
        Triangle::bytes(self.size) + self.fold_bytes()
    }

    pub fn fold_bytes(&self) -> usize {
        self.folds().into_iter().map(Shape::bytes).sum()
    }
}

/// For each column, the node that eliminates it and the number of leaves that have it.
fn homes(tree: &BlockTree, parents: &[usize]) -> Vec<(u32, u32)> {
    let mut homes = vec![(0, 0); tree.columns];
    for (index, node) in tree.nodes.iter().enumerate() {
        let Node::Leaf(leaf) = *node else { continue };
        for &column in &tree.leaves[leaf].columns {
            let (home, sharers) = &mut homes[column];
            let mut other = index as u32;
            *home = if *sharers == 0 { other } else { *home };
            while *home != other {
                (*home, other) = (parents[other.min(*home) as usize] as u32, other.max(*home));
            }
            *sharers += 1;
        }
    }
    homes
}

/// The recipe of a leaf's base, if that has a key and the leading columns of the front alone.
fn base(leaf: &Leaf, places: &[u32], sharers: &[u32]) -> Option<Recipe> {
    let (count, key) = leaf.base?;
    let (blocks, later) = leaf.blocks.split_at_checked(count)?;
    let size = blocks.iter().map(|block| block.1).max()?;
    later.iter().all(|block| block.1 >= size).then_some(())?;
    places[..size].iter().all(|&place| (place as usize) < size).then(|| Recipe {
        source: Source::Leaf {
            key: Key::Base(key),
            blocks: blocks.to_vec(),
            places: places[..size].to_vec(),
            sharers: sharers[..size].to_vec(),
            base: None,
        },
        size,
        eliminated: 0,
    })
}

/// The steps, children first. `number` gives each recipe its number, and `round` is new at each call.
pub(super) fn steps(
    tree: &BlockTree,
    round: u64,
    mut number: impl FnMut(Recipe, usize) -> u64,
) -> Result<Vec<Step>, Error> {
    let homes = homes(tree, &tree.validate()?);
    let (mut steps, mut place) = (Vec::<Step>::new(), vec![0_u32; tree.columns]);
    let mut uses = HashMap::<_, usize>::new();
    tree.leaves.iter().for_each(|leaf| *uses.entry(leaf.base).or_default() += 1);
    for (index, &node) in tree.nodes.iter().enumerate() {
        let passed = |child: usize| &steps[child].columns[steps[child].eliminated..];
        let columns: Vec<u32> = match node {
            Node::Leaf(leaf) => tree.leaves[leaf].columns.iter().map(|&c| c as u32).collect(),
            Node::Join(first, second) => [passed(first), passed(second)].concat(),
        };
        // One order for all fronts keeps a child's triangle triangular in its parent.
        let rank = |&column: &u32| u64::from(homes[column as usize].0) << 32 | u64::from(column);
        let mut ranks: Vec<u64> = columns.iter().map(rank).collect();
        ranks.sort();
        ranks.dedup();
        let columns: Vec<u32> = ranks.into_iter().map(|rank| rank as u32).collect();
        check_size("a front of the block tree", columns.len(), columns.len())?;
        (0..).zip(&columns).for_each(|(at, &column)| place[column as usize] = at);
        let (source, height) = match node {
            Node::Leaf(leaf) => {
                let own = &tree.leaves[leaf];
                let places: Vec<u32> = own.columns.iter().map(|&column| place[column]).collect();
                let sharers: Vec<u32> = own.columns.iter().map(|&column| homes[column].1).collect();
                let base = base(own, &places, &sharers).filter(|_| uses[&own.base] > 1);
                let source = Source::Leaf {
                    key: own.key.map_or(Key::Unique(round, leaf), Key::Given),
                    blocks: own.blocks.clone(),
                    base: base.map(|recipe| (recipe.wanted().end, number(recipe, index))),
                    places,
                    sharers,
                };
                (source, 0)
            }
            Node::Join(first, second) => {
                let places = |child| passed(child).iter().map(|&c| place[c as usize]).collect();
                let source = Source::Join {
                    children: [first, second].map(|child| steps[child].recipe),
                    places: [first, second].map(places),
                };
                (source, 1 + steps[first].height.max(steps[second].height))
            }
        };
        let eliminated =
            columns.partition_point(|&column| homes[column as usize].0 == index as u32);
        let recipe = number(Recipe { source, size: columns.len(), eliminated }, index);
        steps.push(Step { columns, eliminated, recipe, height, parent: None });
        if let Node::Join(first, second) = node {
            (steps[first].parent, steps[second].parent) = (Some((index, 0)), Some((index, 1)));
        }
    }
    Ok(steps)
}
