//! The inner products of kept (s, y) pairs, and the weights that a formula gives them.

use crate::gram::{Block, Gram};
use crate::{OutOfMemory, Products, Update};

/// The inner products of one kept pair (sᵢ, yᵢ) with the current g and y.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Kept {
    /// sᵢ·g
    pub sg: f64,
    /// yᵢ·g
    pub yg: f64,
    /// sᵢ·y
    pub sy: f64,
    /// yᵢ·y
    pub yy: f64,
}

/// The correction pairs (sᵢ, yᵢ) that a [`Direction`](crate::Direction) has kept, oldest first. sᵢ
/// is an earlier step, and yᵢ is the change in the gradient over that step.
///
/// A formula never sees the vectors themselves. It reads their inner products, sets the coefficient
/// (the *weight*) of each vector in the next direction, and may ask to keep the current pair. An
/// index at or beyond [`Self::len`] panics, as on a slice.
#[derive(Clone, Debug)]
pub struct Pairs {
    capacity: usize,
    /// Whether to update the products of s with older pairs, and the norm of each new direction.
    /// That takes O(m²) work in each iteration, and L-BFGS with unit steps needs neither.
    tracks_lengths: bool,
    kept: Vec<Kept>,
    /// [sᵢ·d, yᵢ·d], carried forward by recurrence.
    with_d: Vec<[f64; 2]>,
    gram: Gram,
    /// [sᵢ·s, yᵢ·s] with the current s, if lengths are tracked.
    with_s: Vec<[f64; 2]>,
    weights: Vec<[f64; 2]>,
    /// The slot that the formula asked the current pair to be stored in.
    keep: Option<usize>,
    /// Whether it asked to drop the oldest pair after that.
    shrinks: bool,
    granted: usize,
    /// The slot in which the basis stores each pair. With m pairs, the slots 0 to m − 1 are in use.
    slots: Vec<usize>,
    weights_by_slot: Vec<[f64; 2]>,
}

/// The kept pairs as slices, for a formula whose loops run over them all.
pub struct PairSlices<'a> {
    /// The products with g and y.
    pub kept: &'a [Kept],
    /// The weights of s and y.
    pub weights: &'a mut [[f64; 2]],
    /// The number of pairs that an adaptive memory may keep without evidence that they are useful.
    pub granted: usize,
    gram: &'a Gram,
}

impl<'a> PairSlices<'a> {
    /// The products of pair `i` with each pair.
    #[inline]
    pub fn row(&self, i: usize) -> &'a [Block] {
        self.gram.row(i, self.kept.len())
    }
}

impl Pairs {
    /// How many pairs are kept.
    #[inline]
    pub fn len(&self) -> usize {
        self.kept.len()
    }

    /// Whether no pair is kept.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    /// The products of pair `i` with the current g and y.
    #[inline]
    pub fn get(&self, i: usize) -> Kept {
        self.kept[i]
    }

    /// sᵢ·sⱼ
    #[inline]
    pub fn ss(&self, i: usize, j: usize) -> f64 {
        self.row(i)[j].ss
    }

    /// sᵢ·yⱼ
    #[inline]
    pub fn sy(&self, i: usize, j: usize) -> f64 {
        self.row(i)[j].sy
    }

    /// yᵢ·yⱼ
    #[inline]
    pub fn yy(&self, i: usize, j: usize) -> f64 {
        self.row(i)[j].yy
    }

    /// The weights of sᵢ and yᵢ in the next direction. Both are 0 until they are set.
    #[inline]
    pub fn weights(&self, i: usize) -> (f64, f64) {
        self.weights[i].into()
    }

    /// Makes `s·sᵢ + y·yᵢ` a term of the next direction.
    #[inline]
    pub fn set_weights(&mut self, i: usize, s: f64, y: f64) {
        self.weights[i] = [s, y];
    }

    /// Keeps the current (s, y) once the direction is formed. If the memory is full, the oldest
    /// pair is discarded.
    #[inline]
    pub fn keep_current(&mut self) {
        match self.len() < self.capacity {
            true => self.keep = Some(self.len()),
            false => self.replace_oldest(),
        }
    }

    /// Keeps the current pair in place of the oldest. Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn replace_oldest(&mut self) {
        self.keep = self.slots.first().copied();
    }

    /// Keeps the current pair in place of the two oldest. Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn replace_two_oldest(&mut self) {
        self.replace_oldest();
        self.shrinks = self.len() > 1;
    }

    /// Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn as_slices(&mut self) -> PairSlices<'_> {
        let Self { kept, weights, granted, gram, .. } = self;
        PairSlices { kept, weights, granted: *granted, gram }
    }

    #[inline]
    fn row(&self, i: usize) -> &[Block] {
        self.gram.row(i, self.len())
    }
}

/// The bookkeeping. The new direction is a known combination of vectors whose products are known,
/// so its own products follow without touching an element.
impl Pairs {
    pub(crate) fn new(capacity: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            capacity,
            tracks_lengths: true,
            kept: Vec::with_capacity(capacity),
            with_d: Vec::with_capacity(capacity),
            gram: Gram::new(capacity)?,
            with_s: Vec::with_capacity(capacity),
            weights: Vec::with_capacity(capacity),
            keep: None,
            shrinks: false,
            granted: 0,
            slots: Vec::with_capacity(capacity),
            weights_by_slot: vec![[0.0; 2]; capacity],
        })
    }

    /// The slot that the current pair is to be stored in, if the formula asked to keep it.
    #[inline]
    pub(crate) fn slot_for_current(&self) -> Option<usize> {
        self.keep
    }

    /// The weights in the order of the slots, or none if all are 0.
    pub(crate) fn weights_by_slot(&mut self) -> &[[f64; 2]] {
        let mut weighted = 0;
        for (&slot, &weights) in self.slots.iter().zip(&self.weights) {
            self.weights_by_slot[slot] = weights;
            if weights != [0.0; 2] {
                weighted = self.slots.len();
            }
        }
        &self.weights_by_slot[..weighted]
    }

    /// Where pair `i` is stored.
    #[inline]
    pub(crate) fn slot(&self, i: usize) -> usize {
        self.slots[i]
    }

    /// Sets the inner products that a new preconditioner changes. For each slot j in turn,
    /// `products` holds yⱼ·Pyᵢ for the slots i ≤ j, and then yⱼ·Pg.
    pub(crate) fn set_metric(&mut self, products: &[f64]) {
        for (i, (kept, &slot)) in self.kept.iter_mut().zip(&self.slots).enumerate() {
            let row = &products[slot * (slot + 3) / 2..];
            kept.yg = row[slot + 1];
            for (j, &other) in self.slots.iter().enumerate().filter(|(_, other)| **other <= slot) {
                self.gram.set_yy(i, j, row[other]);
            }
        }
    }

    /// Appends a pair (s, y) from a checkpoint. For each older pair i, `with_y` holds [sᵢ·y, yᵢ·y]
    /// and `with_s` holds [sᵢ·s, yᵢ·s]. The pairs must have been cleared before the first call.
    pub(crate) fn adopt(&mut self, with_y: &[[f64; 2]], with_s: &[[f64; 2]], itself: Block) {
        let block = |(&[sy, yy], &[ss, ys]): (&[f64; 2], &[f64; 2])| Block { ss, sy, ys, yy };
        self.gram.push(with_y.iter().zip(with_s).map(block), itself);
        self.slots.push(self.len());
        self.kept.push(Kept::default());
        self.with_d.push([0.0; 2]);
    }

    /// Updates the products after sᵢ has been multiplied by `factor`.
    pub(crate) fn stretch_step(&mut self, i: usize, factor: f64) {
        self.gram.stretch_step(i, self.kept.len(), factor);
        self.kept[i].sg *= factor;
        if self.tracks_lengths {
            self.with_d[i][0] *= factor;
        }
    }

    /// Sets sᵢ·d and yᵢ·d for a direction from a checkpoint, after [`Self::adopt`].
    pub(crate) fn set_direction(&mut self, with_d: &[[f64; 2]]) {
        self.with_d.copy_from_slice(with_d);
    }

    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    pub(crate) fn tracks_lengths(&self) -> bool {
        self.tracks_lengths
    }

    pub(crate) fn skip_lengths(&mut self) {
        self.tracks_lengths = false;
    }

    pub(crate) fn grant(&mut self, pairs: usize) {
        self.granted = pairs;
    }

    pub(crate) fn clear(&mut self) {
        self.granted = 0;
        self.gram.clear();
        self.kept.clear();
        self.with_d.clear();
        self.slots.clear();
        self.clear_request();
    }

    /// Forgets what the last formula asked for.
    pub(crate) fn clear_request(&mut self) {
        self.weights.clear();
        self.weights.resize(self.len(), [0.0; 2]);
        (self.keep, self.shrinks) = (None, false);
    }

    /// Sets sᵢ·g and yᵢ·g for a new g, given in slot order. If `with_y` is `None`, the products
    /// with y are derived as the differences from the previous ones, with a rounding error like
    /// that of y itself.
    pub(crate) fn set_gradient(&mut self, with_g: &[f64], with_y: Option<&[f64]>) {
        for (kept, &slot) in self.kept.iter_mut().zip(&self.slots) {
            let [sg, yg] = with_g.as_chunks().0[slot];
            let [sy, yy] = match with_y {
                Some(with_y) => with_y.as_chunks().0[slot],
                None => [sg - kept.sg, yg - kept.yg],
            };
            *kept = Kept { sg, yg, sy, yy };
        }
    }

    /// The products of the direction that `update` and the weights describe. Those with the kept
    /// vectors are stored, so this is called once for each direction.
    pub(crate) fn project(&mut self, p: &Products, update: &Update) -> Projection {
        let Update { g: a, d: b, y: c, .. } = *update;
        // 0·NaN would spoil a restart after a direction that was not finite.
        let times_b = |product: f64| if b == 0.0 { 0.0 } else { b * product };
        let mut g = a * p.gg + times_b(p.gd) + c * p.gy;
        if !self.tracks_lengths {
            for (kept, [u, v]) in self.kept.iter().zip(&self.weights) {
                g += u * kept.sg + v * kept.yg;
            }
            // Cauchy–Schwarz bounds the length from below.
            let itself = g / p.gg * g;
            return Projection { g, d: 0.0, y: 0.0, itself, uncancelled: itself };
        }
        let mut d = a * p.gd + times_b(p.dd) + c * p.dy;
        let mut y = a * p.gy + times_b(p.dy) + c * p.yy;
        let mut length = 0.0;
        let mut uncancelled = a * a * p.gg + times_b(b * p.dd) + c * c * p.yy;
        let len = self.len();
        self.with_s.clear();
        for i in 0..len {
            let (kept, [u, v], [sd, yd]) = (self.kept[i], self.weights[i], self.with_d[i]);
            g += u * kept.sg + v * kept.yg;
            d += u * sd + v * yd;
            y += u * kept.sy + v * kept.yy;
            let mut with_new =
                [a * kept.sg + b * sd + c * kept.sy, a * kept.yg + b * yd + c * kept.yy];
            for (block, [u, v]) in self.row(i).iter().zip(&self.weights) {
                with_new[0] += u * block.ss + v * block.sy;
                with_new[1] += u * block.ys + v * block.yy;
            }
            length += u * with_new[0] + v * with_new[1];
            uncancelled += u * u * self.ss(i, i) + v * v * self.yy(i, i);
            self.with_d[i] = with_new;
            self.with_s.push([p.alpha * sd, p.alpha * yd]);
        }
        Projection { g, d, y, itself: length + a * g + times_b(d) + c * y, uncancelled }
    }

    /// Appends the current pair if the formula asked, dropping the oldest if the memory is full.
    pub(crate) fn push_if_asked(&mut self, p: &Products, new: &Projection) {
        let Some(slot) = self.slot_for_current() else { return };
        let full = slot < self.len();
        if full {
            self.drop_oldest();
        }
        let itself = Block { ss: p.ss(), sy: p.sy(), ys: p.sy(), yy: p.yy };
        let with_s = self.with_s.get(usize::from(full)..).unwrap_or_default();
        let column = self.kept.iter().enumerate().map(|(i, kept)| {
            let [ss, ys] = with_s.get(i).copied().unwrap_or_default();
            Block { ss, sy: kept.sy, ys, yy: kept.yy }
        });
        self.gram.push(column, itself);
        self.kept.push(Kept { sg: p.sg(), yg: p.gy, sy: p.sy(), yy: p.yy });
        self.slots.push(slot);
        if self.tracks_lengths {
            self.with_d.push([p.alpha * new.d, new.y]);
        }
    }

    /// Drops one more pair if the formula asked. If this returns a slot, the caller must move the
    /// vectors of the last slot into it, so that the slots in use stay contiguous.
    #[inline]
    pub(crate) fn shrink_if_asked(&mut self) -> Option<usize> {
        let freed = std::mem::take(&mut self.shrinks).then(|| self.drop_oldest())?;
        *self.slots.iter_mut().find(|slot| **slot == self.kept.len())? = freed;
        Some(freed)
    }

    /// Drops the oldest pair, and returns its slot.
    #[inline]
    fn drop_oldest(&mut self) -> usize {
        self.kept.remove(0);
        self.gram.drop_oldest(self.kept.len());
        if self.tracks_lengths {
            self.with_d.remove(0);
        }
        self.slots.remove(0)
    }
}

/// The products of a new direction with g, the old d, y and itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Projection {
    pub g: f64,
    pub d: f64,
    pub y: f64,
    pub itself: f64,
    /// The sum of the squared norms of the direction's terms. If it is far above `itself`,
    /// cancellation has lost digits.
    pub uncancelled: f64,
}
