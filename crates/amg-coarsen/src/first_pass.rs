//! The first pass of Ruge and Stüben, with each change of weight in constant time.

use crate::matrix::Pattern;
use crate::pages;

/// The weight of a decided point: above any real one, which is below the number of points.
const DECIDED: u32 = 1 << 31;

/// All that the pass needs of a point. Its front crosses the whole matrix at every step, so the
/// time goes into memory, and one cache line a point is what counts.
#[derive(Clone, Copy)]
struct Point {
    weight: u32,
    /// Its index in `Queue::order`.
    place: u32,
    /// Its row of the strength pattern.
    start: u32,
    end: u32,
}

/// The points sorted by weight.
struct Queue {
    points: Vec<Point>,
    order: Vec<u32>,
    /// Where the run of each weight starts in `order`. Starts past its end stand for its end.
    runs: Vec<u32>,
}

/// `true` for each C point, given what each point depends on.
pub(crate) fn first_pass(depends: &Pattern) -> Vec<bool> {
    let transposed = (!is_symmetric(depends)).then(|| depends.transpose(depends.rows(), |_, _| {}));
    let mut queue = Queue::new(depends, transposed.as_ref().unwrap_or(depends));
    let (mut coarse, mut new_fine) = (vec![false; depends.rows()], Vec::new());
    let row = |point: Point| &depends.columns[point.start as usize..point.end as usize];
    while let Some(index) = queue.order.pop().map(|index| index as usize) {
        let point = queue.points[index];
        if point.weight == 0 {
            break;
        }
        if point.weight >= DECIDED {
            continue;
        }
        (coarse[index], queue.points[index].weight) = (true, DECIDED);
        new_fine.clear();
        for &other in transposed.as_ref().map_or(row(point), |dependants| dependants.row(index)) {
            let other = &mut queue.points[other as usize];
            if other.weight < DECIDED {
                other.weight = DECIDED;
                new_fine.push(*other);
            }
        }
        new_fine.iter().flat_map(|&fine| row(fine)).for_each(|&other| queue.raise(other));
        // In a symmetric pattern, all that the C point depends on has just become F.
        if transposed.is_some() {
            row(point).iter().for_each(|&other| queue.lower(other));
        }
    }
    coarse
}

/// Going down the rows, the entries of each column must come in the order of that row's.
fn is_symmetric(pattern: &Pattern) -> bool {
    let mut cursors = pages::collect(pattern.starts.iter().copied());
    (0..pattern.rows()).all(|row| {
        pattern.row(row).iter().all(|&column| {
            let cursor = &mut cursors[column as usize];
            *cursor += 1;
            *cursor <= pattern.starts[column as usize + 1]
                && pattern.columns[*cursor as usize - 1] == row as u32
        })
    })
}

impl Queue {
    fn new(depends: &Pattern, dependants: &Pattern) -> Self {
        let weights = dependants.starts.windows(2).map(|pair| pair[1] - pair[0]);
        // A weight rises at most once for each dependant.
        let mut runs = vec![0_u32; 2 * weights.clone().max().unwrap_or(0) as usize + 3];
        weights.clone().for_each(|weight| runs[weight as usize + 2] += 1);
        (2..runs.len()).for_each(|weight| runs[weight] += runs[weight - 1]);
        let mut order = pages::zeros(depends.rows());
        let enter = |((weight, row), index): ((u32, &[u32]), u32)| {
            let place = runs[weight as usize + 1];
            (runs[weight as usize + 1], order[place as usize]) = (place + 1, index);
            Point {
                weight: if weight == 0 { DECIDED } else { weight },
                place,
                start: row[0],
                end: row[1],
            }
        };
        let points = pages::collect(weights.zip(depends.starts.windows(2)).zip(0..).map(enter));
        Self { points, order, runs }
    }

    #[inline]
    fn raise(&mut self, point: u32) {
        let weight = self.points[point as usize].weight;
        // The bound is below `DECIDED`, so decided points stay as they are.
        if weight as usize + 1 < self.points.len() {
            let next_run = &mut self.runs[weight as usize + 1];
            *next_run = (*next_run).min(self.order.len() as u32) - 1;
            let last = *next_run;
            self.relocate(point, last, weight + 1);
        }
    }

    #[inline]
    fn lower(&mut self, point: u32) {
        let weight = self.points[point as usize].weight;
        if (1..DECIDED).contains(&weight) {
            let first = self.runs[weight as usize];
            self.runs[weight as usize] += 1;
            self.relocate(point, first, weight - 1);
        }
    }

    #[inline]
    fn relocate(&mut self, point: u32, place: u32, weight: u32) {
        let (from, other) = (self.points[point as usize].place, self.order[place as usize]);
        (self.order[from as usize], self.points[other as usize].place) = (other, from);
        self.order[place as usize] = point;
        (self.points[point as usize].place, self.points[point as usize].weight) = (place, weight);
    }
}
