//! Which variables of a point are on a bound.
//!
//! The pass that writes a point notes this in two bits for each variable. The passes that mask its
//! gradient then read neither the point nor the bounds, which are a hundred times the bytes.

use super::lanes::{Isa, LANES, Lanes};
use crate::bounds::Interval;

/// Of the eight variables of a row: a bit for each that is on that bound.
#[derive(Clone, Copy, Debug, Default)]
pub struct ActiveBits {
    lower: u8,
    upper: u8,
}

impl ActiveBits {
    pub(crate) const NONE: Self = Self { lower: 0, upper: 0 };

    /// How many a point of `n` variables has.
    #[inline]
    pub fn count(n: usize) -> usize {
        n.div_ceil(LANES)
    }

    /// `x` must be inside `bounds`.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn of<I: Isa>(x: Lanes<I>, bounds: Interval<Lanes<I>>) -> Self {
        Self { lower: x.equal_bits(bounds.lower), upper: x.equal_bits(bounds.upper) }
    }

    /// `v`, with 0 where x is on a bound.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn inside<I: Isa>(self, v: Lanes<I>) -> Lanes<I> {
        v.and(TABLES.masks.look_up(v.isa, self.lower | self.upper))
    }

    /// `g`, with 0 where x is on a bound and −g points out of the box. NaN stays.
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

    /// Whether a variable that `d` moves is on a bound. Few are in any one step.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn stops<I: Isa>(self, d: Lanes<I>) -> bool {
        (self.lower | self.upper) & !d.equal_bits(d.zero()) != 0
    }
}

const HALF: usize = LANES / 2;
const PATTERNS: usize = 1 << HALF;

/// For each pattern of four bits, lanes that are 0 where a bit is set.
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

/// Together, so that a pass needs one register to find them.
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
