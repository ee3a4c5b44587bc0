//! The storage for points and gradients.

use super::point::{Buffer, GBuffer, XBuffer};
use cg_core::internal::{ActiveBits, Rewrite, Target, reserved};
use cg_core::{OutOfMemory, Vector};
use std::ops::{Index, IndexMut};

/// Two or three points, and the active bounds of each.
pub(super) struct XBuffers<V> {
    vectors: Vec<V>,
    active: [Vec<ActiveBits>; 3],
}

impl<V: Vector> XBuffers<V> {
    /// Allocates `count − 1` buffers shaped like `first`. [`Self::with_first`] then adds `first`
    /// itself.
    pub fn besides(first: &V, count: usize, bounded: bool) -> Result<Self, OutOfMemory> {
        let mut buffers = Self { vectors: Vec::with_capacity(count), active: Default::default() };
        for _ in 1..count {
            buffers.vectors.push(first.try_zeros_like()?);
        }
        let rows = ActiveBits::count(first.elements().len());
        for active in buffers.active.iter_mut().filter(|_| bounded) {
            *active = reserved(rows)?;
            active.resize(rows, ActiveBits::default());
        }
        Ok(buffers)
    }

    pub fn count(&self) -> usize {
        self.vectors.len()
    }

    pub fn add(&mut self) -> Result<(), OutOfMemory> {
        self.vectors[0].try_zeros_like().map(|buffer| self.vectors.push(buffer))
    }

    pub fn with_first(mut self, first: V) -> Self {
        self.vectors.insert(0, first);
        self
    }

    #[inline]
    pub fn active(&self, buffer: XBuffer) -> &[ActiveBits] {
        &self.active[buffer.0 as usize]
    }

    /// Borrows `to` for writing and `from` for reading. Also returns the active bounds of `from`,
    /// which are empty if the two are the same buffer.
    #[inline]
    pub fn target(&mut self, from: XBuffer, to: XBuffer) -> (Target<'_, V::Scalar>, &[ActiveBits]) {
        let [from, to] = [from.0 as usize, to.0 as usize];
        if from == to {
            let x = Rewrite { from: None, to: self.vectors[to].elements_mut() };
            return (Target { x, active: &mut self.active[to] }, &[]);
        }
        let [earlier, active] = self.active.get_disjoint_mut([from, to]).expect("both exist");
        let [from, to] = self.vectors.get_disjoint_mut([from, to]).expect("both exist");
        let x = Rewrite { from: Some(V::elements(from)), to: to.elements_mut() };
        (Target { x, active }, earlier)
    }

    /// A buffer other than `kept`.
    pub fn spare(kept: XBuffer) -> XBuffer {
        XBuffer(if kept.0 == Buffer::First { Buffer::Second } else { Buffer::First })
    }

    /// Borrows `kept` for reading and its [`Self::spare`] for writing.
    pub fn with_spare(&mut self, kept: XBuffer) -> (&V, &mut V) {
        let (kept, spare) = (kept.0 as usize, Self::spare(kept).0 as usize);
        let [kept, spare] = self.vectors.get_disjoint_mut([kept, spare]).expect("both exist");
        (kept, spare)
    }

    pub fn take(mut self, buffer: XBuffer) -> V {
        self.vectors.swap_remove(buffer.0 as usize)
    }
}

/// Three gradients.
pub(super) struct GBuffers<V>([V; 3]);

impl<V: Vector> GBuffers<V> {
    pub fn new(like: &V) -> Result<Self, OutOfMemory> {
        Ok(Self([like.try_zeros_like()?, like.try_zeros_like()?, like.try_zeros_like()?]))
    }

    /// Borrows `to` for writing, and `from` and `other` for reading. `other` must differ from both.
    #[inline]
    pub fn rewrite_beside(
        &mut self,
        from: GBuffer,
        to: GBuffer,
        other: GBuffer,
    ) -> (Rewrite<'_, V::Scalar>, &V) {
        let [from, to, other] = [from.0 as usize, to.0 as usize, other.0 as usize];
        if from == to {
            let [to, other] = self.0.get_disjoint_mut([to, other]).expect("the buffers differ");
            return (Rewrite { from: None, to: to.elements_mut() }, other);
        }
        let [from, to, other] =
            self.0.get_disjoint_mut([from, to, other]).expect("the buffers differ");
        (Rewrite { from: Some(V::elements(from)), to: to.elements_mut() }, other)
    }

    /// `from` to read and `to` to write, which must differ.
    pub fn pair(&mut self, from: GBuffer, to: GBuffer) -> (&V, &mut V) {
        let both = self.0.get_disjoint_mut([from.0 as usize, to.0 as usize]);
        let [from, to] = both.expect("the buffers differ");
        (from, to)
    }

    /// The buffer that comes `offset` places after `first`.
    pub fn after(first: GBuffer, offset: usize) -> GBuffer {
        GBuffer(Buffer::ALL[(first.0 as usize + offset) % 3])
    }

    /// All three buffers, in cyclic order from `first`.
    pub fn starting_at(&mut self, first: GBuffer) -> [&mut V; 3] {
        let order = [0, 1, 2].map(|offset| Self::after(first, offset).0 as usize);
        self.0.get_disjoint_mut(order).expect("the buffers differ")
    }

    pub fn take(mut self, buffer: GBuffer) -> V {
        self.0.swap(0, buffer.0 as usize);
        let [taken, ..] = self.0;
        taken
    }
}

macro_rules! indexed_by {
    ($Buffers:ident, $field:tt, $Handle:ident) => {
        impl<V> Index<$Handle> for $Buffers<V> {
            type Output = V;

            #[inline]
            fn index(&self, handle: $Handle) -> &V {
                &self.$field[handle.0 as usize]
            }
        }

        impl<V> IndexMut<$Handle> for $Buffers<V> {
            #[inline]
            fn index_mut(&mut self, handle: $Handle) -> &mut V {
                &mut self.$field[handle.0 as usize]
            }
        }
    };
}
indexed_by!(XBuffers, vectors, XBuffer);
indexed_by!(GBuffers, 0, GBuffer);
