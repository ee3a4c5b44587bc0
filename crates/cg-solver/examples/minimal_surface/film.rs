//! The area of a soap film over a square grid, on a wire that follows Scherk's surface.

use std::ops::Range;

/// The film covers [−REACH, REACH]².
const REACH: f64 = 1.2;

/// The height of Scherk's minimal surface at a node. Nodes 0 and `side + 1` are on the wire.
pub fn scherk(side: usize, row: usize, column: usize) -> f64 {
    let [y, x] = [row, column].map(|node| node as f64 * spacing(side) - REACH);
    (y.cos() / x.cos()).ln()
}

fn spacing(side: usize) -> f64 {
    2.0 * REACH / (side + 1) as f64
}

/// Some rows of a grid of `side × side` unknown heights.
pub struct Film {
    side: usize,
    rows: Range<usize>,
    /// Row by row, within a border one node wide: the wire, or the next rows of the grid.
    pub heights: Vec<f64>,
    gradient: Vec<f64>,
}

impl Film {
    pub fn new(side: usize, rows: Range<usize>) -> Self {
        let heights: Vec<f64> = (rows.start..rows.end + 2)
            .flat_map(|row| (0..side + 2).map(move |column| scherk(side, row, column)))
            .collect();
        Self { side, rows, gradient: vec![0.0; heights.len()], heights }
    }

    /// The film's area, with two flat triangles in each cell, divided by the area of one cell. With
    /// that scaling the gradient is the mean curvature, so one tolerance suits every grid.
    pub fn area(&mut self, x: &[f64], g: &mut [f64]) -> f64 {
        let (side, width, per_h) = (self.side, self.side + 2, spacing(self.side).recip());
        let (u, gradient) = (&mut self.heights, &mut self.gradient);
        for (row, x) in u.chunks_mut(width).skip(1).zip(x.chunks(side)) {
            row[1..=side].copy_from_slice(x);
        }
        gradient.fill(0.0);
        let mut area = 0.0;
        for row in 0..=self.rows.len() {
            let mut strip = 0.0;
            for a in row * width..row * width + side + 1 {
                let (b, c, d) = (a + 1, a + width, a + width + 1);
                for [corner, beside, below] in [[a, b, c], [d, c, b]] {
                    let [p, q] = [beside, below].map(|node| (u[node] - u[corner]) * per_h);
                    let stretch = (1.0 + p * p + q * q).sqrt();
                    let pull = 0.5 * per_h / stretch;
                    strip += 0.5 * stretch;
                    gradient[beside] += pull * p;
                    gradient[below] += pull * q;
                    gradient[corner] -= pull * (p + q);
                }
            }
            // The strip between two sets of rows counts for the earlier set.
            if row > 0 || (self.rows.start == 0 && !self.rows.is_empty()) {
                area += strip;
            }
        }
        for (row, g) in gradient.chunks(width).skip(1).zip(g.chunks_mut(side)) {
            g.copy_from_slice(&row[1..=side]);
        }
        area
    }
}
