//! The order in which a system's leaves are joined, and its traces eliminated.

use crate::partition::Partition;
use std::cell::RefCell;
use std::collections::BTreeMap;

pub(super) struct Order {
    /// Children first: a leaf, or the join of the last two subtrees.
    steps: Vec<Option<usize>>,
    /// For each joint, the step that brings all its leaves together.
    pub homes: Vec<usize>,
}

impl Order {
    /// `ports` has each leaf's (joint, port)s.
    pub fn new(partition: &Partition, ports: &[Vec<(usize, usize)>]) -> Self {
        let order =
            RefCell::new(Self { steps: Vec::new(), homes: vec![0; partition.joints.len()] });
        // A subtree is known by its open joints, each with the number of its ports that it has.
        let step = |leaf: Option<usize>,
                    mut open: BTreeMap<usize, usize>,
                    more: &mut dyn Iterator<Item = (usize, usize)>| {
            let Self { steps, homes } = &mut *order.borrow_mut();
            for (joint, count) in more {
                let count = count + open.remove(&joint).unwrap_or(0);
                homes[joint] = steps.len();
                open.extend(
                    (count <= partition.joints[joint].faces.len()).then_some((joint, count)),
                );
            }
            steps.push(leaf);
            open
        };
        partition.dissect(
            &mut |leaf| {
                step(Some(leaf), BTreeMap::new(), &mut ports[leaf].iter().map(|port| (port.0, 1)))
            },
            &mut |first, second| step(None, first, &mut second.into_iter()),
        );
        order.into_inner()
    }

    /// Joins the values of the leaves.
    pub fn join<T>(&self, leaves: Vec<T>, mut join: impl FnMut(T, T) -> T) -> T {
        let (mut leaves, mut stack): (Vec<_>, _) =
            (leaves.into_iter().map(Some).collect(), Vec::new());
        for step in &self.steps {
            let own = match *step {
                Some(leaf) => leaves[leaf].take(),
                None => stack.pop().and_then(|second| Some(join(stack.pop()?, second))),
            };
            stack.extend(own);
        }
        stack.pop().expect("a tree has a leaf")
    }
}
