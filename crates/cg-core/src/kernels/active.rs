//! Records which variables of a point are on a bound.
//!
//! The pass that writes a point stores this in two bits per variable. The passes that mask the gradient
//! then need not read the point or the bounds, which take about a hundred times as many bytes.

use super::lanes::{Isa, LANES, Lanes};
use crate::bounds::Interval;

/// The active bounds of the eight variables in a row. A bit is set if its variable is on that bound.
#[derive(Clone, Copy, Debug, Default)]
pub struct ActiveBits {
    lower: u8,
    upper: u8,
}

impl ActiveBits {
    pub(crate) const NONE: Self = Self { lower: 0, upper: 0 };

    /// The number of `ActiveBits` that a point of `n` variables needs.
    #[inline]
    pub fn count(n: usize) -> usize {
        n.div_ceil(LANES)
    }

    /// The active bounds of `x`, which must lie within `bounds`.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn of<I: Isa>(x: Lanes<I>, bounds: Interval<Lanes<I>>) -> Self {
        Self { lower: x.equal_bits(bounds.lower), upper: x.equal_bits(bounds.upper) }
    }

    /// `v`, with 0 where x is on a bound.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn inside<I: Isa>(self, v: Lanes<I>) -> Lanes<I> {
        v.and(TABLES.masks.look_up(v.isa, self.lower | self.upper))
    }

    /// `g`, with 0 where x is on a bound and −g points out of the box. A NaN is kept.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn project<I: Isa>(self, g: Lanes<I>) -> Lanes<I> {
        Self { lower: self.upper, upper: self.lower }.feasible(g)
    }

    /// `d`, with 0 where x is on a bound and d points out of the box.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn feasible<I: Isa>(self, d: Lanes<I>) -> Lanes<I> {
        d.at_least(TABLES.floors.look_up(d.isa, self.lower))
            .at_most(TABLES.ceilings.look_up(d.isa, self.upper))
    }

    /// Whether some variable with dᵢ ≠ 0 is on a bound. That is true in few rows of any one step.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn stops<I: Isa>(self, d: Lanes<I>) -> bool {
        (self.lower | self.upper) & !d.equal_bits(d.zero()) != 0
    }
}

const HALF: usize = LANES / 2;
const PATTERNS: usize = 1 << HALF;

/// For each pattern of four bits, four lanes that are 0 where a bit is set and a constant elsewhere.
#[repr(align(64))]
struct Table([[f64; HALF]; PATTERNS]);

impl Table {
    const fn new(elsewhere: f64) -> Self {
        let (mut table, mut entry) = ([[0.0; HALF]; PATTERNS], 0);
        while entry < PATTERNS * HALF {
            let (pattern, lane) = (entry / HALF, entry % HALF);
            if pattern >> lane & 1 == 0 {
                table[pattern][lane] = elsewhere;
            }
            entry += 1;
        }
        Self(table)
    }

    #[cfg_attr(optimised, inline(always))]
    fn look_up<I: Isa>(&self, isa: I, bits: u8) -> Lanes<I> {
        isa.lanes(isa.pack(self.row(bits)))
    }

    #[inline]
    fn row(&self, bits: u8) -> [f64; LANES] {
        let [a, b, c, d] = self.0[usize::from(bits) % PATTERNS];
        let [e, f, g, h] = self.0[usize::from(bits) / PATTERNS];
        [a, b, c, d, e, f, g, h]
    }
}

/// The tables are stored together, so that a pass needs only one register to address them.
struct Tables {
    floors: Table,
    ceilings: Table,
    masks: Table,
}

const TABLES: &Tables = &Tables {
    floors: Table::new(f64::NEG_INFINITY),
    ceilings: Table::new(f64::INFINITY),
    masks: Table::new(f64::from_bits(u64::MAX)),
};
