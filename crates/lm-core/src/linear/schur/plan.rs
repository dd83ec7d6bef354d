//! Which blocks are eliminated, and where the reduced matrix has entries.

use crate::Error;
use crate::error::check_size;
use crate::evaluate::{Link, Links};
use faer::sparse::SymbolicSparseColMat;

/// Blocks are eliminated if that takes this share of the unknowns away. A chain gives up half, and
/// the sparse factorisation then orders it better by itself.
const WORTHWHILE: f64 = 0.6;
/// A wider block is left to the sparse factorisation, whose kernels suit it.
const WIDEST: usize = 16;

pub(super) struct Plan {
    /// The links of each block, one block after another, and where each block's begin.
    by_block: Vec<Link>,
    starts: Vec<usize>,
    /// Blocks of which no two share a residual, and the others.
    pub eliminated: Vec<usize>,
    pub kept: Vec<usize>,
    /// For each block, its index among those that are kept.
    pub ranks: Vec<Option<u32>>,
    /// The upper triangle by blocks: for each kept block, its dense panel of columns.
    pub panels: Vec<Panel>,
}

pub(super) struct Panel {
    /// Its first entry, its first column in the reduced matrix, and its size.
    pub offset: usize,
    pub column: usize,
    pub height: usize,
    pub width: usize,
    /// The rising ranks of its blocks of rows, each with its first row in the panel.
    rows: Vec<(u32, u32)>,
}

impl Panel {
    /// The first entry of the block of rows with this rank.
    #[inline(always)]
    pub fn place(&self, rank: u32) -> usize {
        // In a full panel, each is at its own rank.
        let direct = self.rows.get(rank as usize).filter(|row| row.0 == rank);
        self.offset
            + direct.unwrap_or_else(|| &self.rows[self.rows.partition_point(|row| row.0 < rank)]).1
                as usize
    }
}

impl Plan {
    pub fn new(links: &Links) -> Result<Self, Error> {
        let count = links.columns.len() - 1;
        let mut by_block = links.links.clone();
        by_block.sort_by_key(|link| link.block);
        let starts = (0..=count)
            .map(|block| by_block.partition_point(|link| (link.block as usize) < block))
            .collect();
        let (eliminated, kept, panels) = Default::default();
        let mut plan =
            Self { by_block, starts, eliminated, kept, ranks: vec![None; count], panels };
        let width = |block: usize| links.columns[block + 1] - links.columns[block];
        // Greedily, from the blocks with the fewest residuals on.
        let (mut order, mut chosen): (Vec<usize>, _) = ((0..count).collect(), vec![false; count]);
        order.sort_by_key(|&block| plan.of_block(block).len());
        for block in order.into_iter().filter(|&block| width(block) <= WIDEST) {
            chosen[block] = !plan.neighbours(links, block).any(|other| chosen[other]);
        }
        let gone: usize = (0..count).filter(|&block| chosen[block]).map(width).sum();
        let pays = gone as f64 >= WORTHWHILE * links.columns[count] as f64;
        (plan.eliminated, plan.kept) = (0..count).partition(|&block| pays && chosen[block]);
        plan.kept.iter().zip(0..).for_each(|(&block, rank)| plan.ranks[block] = Some(rank));
        let (mut seen, mut offset, mut column) = (vec![usize::MAX; count], 0, 0);
        for (rank, &block) in plan.kept.iter().enumerate() {
            let mut found = vec![rank as u32];
            let mut meet = |other: usize| {
                let new = std::mem::replace(&mut seen[other], block) != block;
                found.extend(plan.ranks[other].filter(|&own| new && (own as usize) < rank));
            };
            for other in plan.neighbours(links, block) {
                match plan.ranks[other] {
                    Some(_) => meet(other),
                    None => plan.neighbours(links, other).for_each(&mut meet),
                }
            }
            found.sort_unstable();
            let mut height = 0;
            let mut rows = Vec::with_capacity(found.len());
            for own in found {
                rows.push((own, height as u32));
                height += width(plan.kept[own as usize]);
            }
            plan.panels.push(Panel { offset, column, height, width: width(block), rows });
            (offset, column) = (offset + height * width(block), column + width(block));
            check_size("the reduced matrix", offset, 1)?;
        }
        Ok(plan)
    }

    #[inline(always)]
    pub fn of_block(&self, block: usize) -> &[Link] {
        &self.by_block[self.starts[block]..self.starts[block + 1]]
    }

    /// The blocks that share a residual with this one, itself among them, each as often as it does.
    fn neighbours<'a>(
        &'a self,
        links: &'a Links,
        block: usize,
    ) -> impl Iterator<Item = usize> + 'a {
        self.of_block(block)
            .iter()
            .flat_map(|own| links.of_term(own.term as usize))
            .map(|link| link.block as usize)
    }

    /// The reduced matrix's entries, in the order of the panels.
    pub fn pattern(&self) -> SymbolicSparseColMat<u32> {
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for panel in self.panels.iter().flat_map(|panel| std::iter::repeat_n(panel, panel.width)) {
            let blocks = panel.rows.iter().map(|row| &self.panels[row.0 as usize]);
            rows.extend(blocks.flat_map(|own| own.column as u32..(own.column + own.width) as u32));
            starts.push(rows.len() as u32);
        }
        SymbolicSparseColMat::new_checked(starts.len() - 1, starts.len() - 1, starts, None, rows)
    }
}
