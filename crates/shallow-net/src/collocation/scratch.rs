//! Large matrices whose memory is used again, since new pages cost as much as filling them.

use faer::{MatMut, MatRef};
use std::cell::RefCell;

/// The numbers in a cache line, on which every column starts.
const LINE: usize = 8;

/// The memory that is not on loan.
#[derive(Debug, Default)]
pub(crate) struct Scratch(RefCell<Vec<Vec<f64>>>);

impl Scratch {
    /// A matrix with arbitrary entries.
    pub fn lend(&self, rows: usize, columns: usize) -> Loan<'_> {
        let mut memory = self.0.borrow_mut().pop().unwrap_or_default();
        let needed = rows.next_multiple_of(LINE) * columns + LINE;
        memory.reserve_exact(needed.saturating_sub(memory.len()));
        memory.resize(needed.max(memory.len()), 0.0);
        let start = memory.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Loan { owner: self, memory, start, rows, columns }
    }
}

pub(crate) struct Loan<'a> {
    owner: &'a Scratch,
    memory: Vec<f64>,
    start: usize,
    rows: usize,
    columns: usize,
}

impl Loan<'_> {
    pub fn matrix(&self) -> MatRef<'_, f64> {
        let stride = self.rows.next_multiple_of(LINE);
        let entries = &self.memory[self.start..][..stride * self.columns];
        MatRef::from_column_major_slice(entries, stride, self.columns).subrows(0, self.rows)
    }

    pub fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        let stride = self.rows.next_multiple_of(LINE);
        let entries = &mut self.memory[self.start..][..stride * self.columns];
        MatMut::from_column_major_slice_mut(entries, stride, self.columns).subrows_mut(0, self.rows)
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.owner.0.borrow_mut().push(std::mem::take(&mut self.memory));
    }
}
