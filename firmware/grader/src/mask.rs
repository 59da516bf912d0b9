//! A grid of flags and the few shape operations that the grader needs.

/// One flag for each cell of a grid.
#[derive(Clone, Debug)]
pub struct Mask {
    pub width: usize,
    pub height: usize,
    /// Row by row, from the top.
    pub cells: Vec<bool>,
}

/// The columns and rows of cells that touch by their sides.
pub type Part = Vec<(usize, usize)>;

impl Mask {
    /// Sets the cells for whose column and row `set` holds.
    pub fn from_fn(width: usize, height: usize, set: impl Fn(usize, usize) -> bool) -> Self {
        let mut cells = Vec::with_capacity(width * height);
        for y in 0..height {
            cells.extend((0..width).map(|x| set(x, y)));
        }
        Self { width, height, cells }
    }

    /// Whether a cell is set. It must lie in the grid.
    pub fn at(&self, x: usize, y: usize) -> bool {
        self.cells[y * self.width + x]
    }

    /// Without whatever a square of `side` cells does not fit into.
    pub fn opened(&self, side: usize) -> Self {
        self.spread(false, side / 2).spread(true, side / 2)
    }

    /// Every cell within `reach` of a cell that is `value` becomes `value`.
    pub fn spread(&self, value: bool, reach: usize) -> Self {
        let around = |at: usize, end: usize| at.saturating_sub(reach)..(at + reach + 1).min(end);
        let (width, height) = (self.width, self.height);
        let across = Self::from_fn(width, height, |x, y| around(x, width).any(|x| self.at(x, y) == value));
        Self::from_fn(width, height, |x, y| around(y, height).any(|y| across.at(x, y)) == value)
    }

    /// The separate shapes that the set cells form.
    pub fn parts(&self) -> Vec<Part> {
        let mut unvisited = self.cells.clone();
        let mut parts = Vec::new();
        for start in 0..unvisited.len() {
            if !std::mem::take(&mut unvisited[start]) {
                continue;
            }
            let mut part = vec![(start % self.width, start / self.width)];
            let mut next = 0;
            while let Some(&(x, y)) = part.get(next) {
                next += 1;
                for (x, y) in [(x.wrapping_sub(1), y), (x + 1, y), (x, y.wrapping_sub(1)), (x, y + 1)] {
                    if x < self.width && y < self.height && std::mem::take(&mut unvisited[y * self.width + x])
                    {
                        part.push((x, y));
                    }
                }
            }
            parts.push(part);
        }
        parts
    }
}
