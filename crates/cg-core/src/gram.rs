//! The products of kept pairs with each other.

use crate::OutOfMemory;
use crate::allocation::reserved;

/// The products of pairs i and j.
#[derive(Clone, Copy, Debug, Default)]
pub struct Block {
    /// sᵢ·sⱼ
    pub ss: f64,
    /// sᵢ·yⱼ
    pub sy: f64,
    /// yᵢ·sⱼ
    pub ys: f64,
    /// yᵢ·yⱼ
    pub yy: f64,
}

/// A square matrix of blocks. When the oldest pair is dropped, the matrix slides along its storage,
/// so it is seldom copied. Storage beyond the part in use is never touched.
#[derive(Clone, Debug)]
pub(crate) struct Gram {
    /// Entry (i, j) is at `corner + i·stride + j`.
    blocks: Vec<Block>,
    corner: usize,
    stride: usize,
}

/// The number of slides after which the matrix is copied back to the start of its storage.
const SLIDES: usize = 16;

impl Gram {
    pub fn new(capacity: usize) -> Result<Self, OutOfMemory> {
        let slides = if capacity > 1 { SLIDES } else { 0 };
        let blocks = reserved(capacity * capacity + slides * (capacity + 1))?;
        Ok(Self { blocks, corner: 0, stride: capacity })
    }

    /// Row `i` of the matrix, which has `len` rows.
    #[inline]
    pub fn row(&self, i: usize, len: usize) -> &[Block] {
        assert!(i < len, "pair {i} was asked for, but {len} are kept");
        &self.blocks[self.corner + i * self.stride..][..len]
    }

    /// Replaces yᵢ·yⱼ.
    pub fn set_yy(&mut self, i: usize, j: usize, yy: f64) {
        self.blocks[self.corner + i * self.stride + j].yy = yy;
        self.blocks[self.corner + j * self.stride + i].yy = yy;
    }

    /// Updates the products after sᵢ has been multiplied by `factor`. There are `len` pairs.
    pub fn stretch_step(&mut self, i: usize, len: usize, factor: f64) {
        let square = &mut self.blocks[self.corner..];
        for j in 0..len {
            let block = &mut square[i * self.stride + j];
            (block.ss, block.sy) = (factor * block.ss, factor * block.sy);
            let block = &mut square[j * self.stride + i];
            (block.ss, block.ys) = (factor * block.ss, factor * block.ys);
        }
    }

    pub fn clear(&mut self) {
        self.corner = 0;
    }

    /// Drops the first row and column, which leaves `len` of each.
    #[inline]
    pub fn drop_oldest(&mut self, len: usize) {
        self.corner += self.stride + 1;
        if len == 0 || self.corner > SLIDES * (self.stride + 1) {
            for row in (0..len).map(|i| i * self.stride) {
                self.blocks.copy_within(self.corner + row..self.corner + row + len, row);
            }
            self.corner = 0;
        }
    }

    /// Adds a pair, given its `column` of products with the others, and those with itself.
    #[inline]
    pub fn push(&mut self, column: impl ExactSizeIterator<Item = Block>, itself: Block) {
        let (last, stride) = (column.len(), self.stride);
        let end = self.corner + last * stride + last + 1;
        if self.blocks.len() < end {
            self.blocks.resize(end, Block::default());
        }
        let square = &mut self.blocks[self.corner..];
        for (i, block) in column.enumerate() {
            square[i * stride + last] = block;
            square[last * stride + i] = Block { sy: block.ys, ys: block.sy, ..block };
        }
        square[last * stride + last] = itself;
    }
}
