//! A supernodal factor LLᵀ, which is stored as dense panels and computed by the right-looking method.
//!
//! The loops use no fused multiply-add, so the result has the same bits on every processor.

use super::symbolic::{Triangle, supernodes};
use crate::Error;
use crate::error::filled;
use crate::matrix::{add_multiple, dot};
use std::ops::Range;

/// A supernode with more columns than this is cut into several panels, so that nearly all the work is
/// done in [`tile_product`].
const WIDEST: usize = 32;
const TILE: usize = 4;

/// Adjacent columns of the factor that have the same rows. The first `width` rows form the diagonal
/// block.
struct Panel {
    width: usize,
    /// The range of its row indices in [`Panels::rows`].
    rows: Range<usize>,
    /// The index of its first value. The values are stored column by column.
    start: usize,
}

pub(super) struct Panels {
    panels: Vec<Panel>,
    panel_of_column: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// For each element of the matrix's lower triangle, its index in `values`.
    targets: Vec<usize>,
}

impl Panels {
    pub fn new(triangle: &Triangle) -> Result<Self, Error> {
        let (supernodes, rows) = supernodes(triangle)?;
        let (mut panels, mut panel_of_column) = (Vec::new(), Vec::new());
        let (mut first, mut length) = (0, 0);
        for supernode in supernodes {
            let (columns, end) = (supernode.columns.len(), first + supernode.height());
            for skipped in (0..columns).step_by(WIDEST) {
                let width = WIDEST.min(columns - skipped);
                let panel = Panel { width, rows: first + skipped..end, start: length };
                length += width * panel.rows.len();
                panel_of_column.extend(std::iter::repeat_n(panels.len() as u32, width));
                panels.push(panel);
            }
            first = end;
        }
        let mut targets = filled(triangle.columns.len(), 0)?;
        for row in 0..triangle.order() {
            for place in triangle.places(row) {
                let column = triangle.columns[place];
                let panel = &panels[panel_of_column[column as usize] as usize];
                let own = &rows[panel.rows.clone()];
                let down = own.partition_point(|&i| (i as usize) < row);
                targets[place] = panel.start + (column - own[0]) as usize * own.len() + down;
            }
        }
        Ok(Self { panels, panel_of_column, rows, values: filled(length, 0.0)?, targets })
    }

    /// Factors the matrix, and returns whether it is positive definite. `element(k)` is the value of
    /// element k of the triangle.
    pub fn factor(&mut self, element: impl Fn(usize) -> f64) -> bool {
        self.values.fill(0.0);
        self.targets.iter().enumerate().for_each(|(k, &target)| self.values[target] = element(k));
        let (mut tiles, mut places) = (Vec::new(), Vec::new());
        for index in 0..self.panels.len() {
            let Panel { width, ref rows, start } = self.panels[index];
            let values = &mut self.values[start..][..width * rows.len()];
            if !factor_panel(values, rows.len()) {
                return false;
            }
            pack(values, rows.len(), width, &mut tiles);
            self.update_later_panels(index, &tiles, &mut places);
        }
        true
    }

    /// Subtracts BBᵀ from the later panels, where B is the part of panel `index` below its diagonal
    /// block. `tiles` holds B, as [`pack`] leaves it.
    fn update_later_panels(
        &mut self,
        index: usize,
        tiles: &[[f64; TILE]],
        places: &mut Vec<usize>,
    ) {
        let Panel { width, ref rows, .. } = self.panels[index];
        let below = &self.rows[rows.start + width..rows.end];
        let tile = |t: usize| &tiles[t * width..][..width];
        places.resize(below.len(), 0);
        let mut first = 0;
        while first < below.len() {
            let target = &self.panels[self.panel_of_column[below[first] as usize] as usize];
            let (target_rows, mut place) = (&self.rows[target.rows.clone()], 0);
            for (to, &row) in places[first..].iter_mut().zip(&below[first..]) {
                while target_rows[place] < row {
                    place += 1;
                }
                *to = place;
            }
            let end = first + places[first..].partition_point(|&place| place < target.width);
            let (values, height) = (&mut self.values[target.start..], target_rows.len());
            for across in first / TILE..end.div_ceil(TILE) {
                let columns = first.max(TILE * across)..end.min(TILE * (across + 1));
                for down in across..below.len().div_ceil(TILE) {
                    let product = tile_product(tile(across), tile(down));
                    for j in columns.clone() {
                        let (column, terms) =
                            (&mut values[places[j] * height..], &product[j % TILE]);
                        match places[TILE * down..].first_chunk::<TILE>() {
                            Some(all) if down > across => {
                                all.iter().zip(terms).for_each(|(&i, term)| column[i] -= term);
                            }
                            _ => (j.max(TILE * down)..below.len().min(TILE * (down + 1)))
                                .for_each(|i| column[places[i]] -= terms[i % TILE]),
                        }
                    }
                }
            }
            first = end;
        }
    }

    pub fn solve(&self, v: &mut [f64]) {
        let mut part = Vec::new();
        for panel in &self.panels {
            let (rows, columns) = self.gather(panel, v, &mut part);
            for (j, column) in columns.enumerate() {
                let solved = part[j] * column[j];
                part[j] = solved;
                add_multiple(&mut part[j + 1..], -solved, &column[j + 1..]);
            }
            rows.iter().zip(&part).for_each(|(&i, value)| v[i as usize] = *value);
        }
        for panel in self.panels.iter().rev() {
            let (rows, columns) = self.gather(panel, v, &mut part);
            for (j, column) in columns.enumerate().rev() {
                part[j] = (part[j] - dot(&column[j + 1..], &part[j + 1..])) * column[j];
                v[rows[j] as usize] = part[j];
            }
        }
    }

    /// Copies the panel's rows of `v` to `part`. Returns those rows, and the panel's columns.
    #[inline]
    fn gather(
        &self,
        panel: &Panel,
        v: &[f64],
        part: &mut Vec<f64>,
    ) -> (&[u32], std::slice::ChunksExact<'_, f64>) {
        let rows = &self.rows[panel.rows.clone()];
        part.clear();
        part.extend(rows.iter().map(|&i| v[i as usize]));
        (rows, self.values[panel.start..][..panel.width * rows.len()].chunks_exact(rows.len()))
    }
}

/// Factors one panel of this `height` in place, and stores 1/Lⱼⱼ in place of each Lⱼⱼ. Returns whether
/// every pivot is positive.
fn factor_panel(values: &mut [f64], height: usize) -> bool {
    for j in 0..values.len() / height {
        let (done, rest) = values.split_at_mut(j * height);
        let column = &mut rest[j..height];
        let mut pairs = done.chunks_exact(2 * height);
        for (a, b) in pairs.by_ref().map(|pair| (&pair[j..height], &pair[height + j..])) {
            let (p, q) = (a[0], b[0]);
            column.iter_mut().zip(a).zip(b).for_each(|((to, a), b)| *to -= p * a + q * b);
        }
        if let Some(last) = pairs.remainder().get(j..).filter(|last| !last.is_empty()) {
            add_multiple(column, -last[0], last);
        }
        let inverse = column[0].sqrt().recip();
        if !inverse.is_normal() {
            return false;
        }
        column.iter_mut().for_each(|value| *value *= inverse);
        column[0] = inverse;
    }
    true
}

/// Copies the rows below a panel's diagonal block to `tiles`, in groups of four rows. Each group is
/// stored column by column.
fn pack(values: &[f64], height: usize, width: usize, tiles: &mut Vec<[f64; TILE]>) {
    tiles.clear();
    for top in (width..height).step_by(TILE) {
        tiles.extend(values.chunks_exact(height).map(|column| match column[top..].first_chunk() {
            Some(whole) => *whole,
            None => std::array::from_fn(|k| column.get(top + k).copied().unwrap_or(0.0)),
        }));
    }
}

/// The inner product of each row of `a` with each row of `b`. It is not inlined, so that its sums stay
/// in registers.
#[inline(never)]
fn tile_product(a: &[[f64; TILE]], b: &[[f64; TILE]]) -> [[f64; TILE]; TILE] {
    let mut sums = [[0.0; TILE]; TILE];
    for (a, b) in a.iter().zip(b) {
        for j in 0..TILE {
            for i in 0..TILE {
                sums[j][i] += a[j] * b[i];
            }
        }
    }
    sums
}
