//! The check for problems with many variables. It makes a few probes in conjugate directions.
//!
//! A *series* of probes is a run of linear CG on the Hessian at the best point, in which each
//! product of the Hessian with a vector s is a difference y of gradients. The decreases
//! (g·s)²/(2·s·y) along the probes add up to a lower bound on the decrease to the minimum. The
//! first series starts from the gradient. Others start from other vectors, to explore directions
//! in which the gradient is too small to show a decrease.

use super::parabola::{Parabola, Shape, WINDOW};
use super::site::Site;
use super::{Flaw, Verdict};
use crate::Status;
use crate::engine::vectors::{EvaluatedPoint, Variable, processes};
use crate::outcome::Minimum;
use cg_core::{Scalar, Vector};

/// A series may continue beyond its planned count while it is unsettled, up to this many probes.
const MAX_PROBES: usize = 100;
/// The gradient's series is unsettled while its last probes contribute more than this fraction of
/// the total decrease. The arbitrary series is unsettled while r·Pr exceeds this fraction of its
/// first value, because CG cannot reduce the part of a residual r that lies along negative
/// curvature. P is the preconditioner. That fraction is divided by the number of
/// [idle](is_idle) variables, since a ridge may lie along only one of them.
const UNSETTLED: f64 = 0.2;
/// A variable is probed alone if its possible decrease exceeds the allowed decrease by this factor.
const SUSPICIOUS: f64 = 1e3;

/// The first residual of a series.
#[derive(Clone, Copy, PartialEq)]
enum Seed {
    Gradient,
    /// One element of the gradient, for a variable whose scale may be far larger than those of the
    /// others. It has no index if the variable is on another process.
    Suspect(Option<usize>),
    /// A pseudo-random vector. It can find negative curvature to which the gradient is orthogonal
    /// by symmetry.
    Arbitrary,
}

pub(super) struct Probes {
    /// The least number of probes from the gradient, and from the arbitrary vector.
    counts: [usize; 2],
    /// The larger of ‖x‖∞ here and at the start.
    x_size: f64,
    /// The largest remaining decrease with which the point still counts as a minimum.
    allowed: f64,
    meets_tolerance: bool,
    /// The seeds for the variables that are to be probed alone.
    suspects: [Option<Seed>; 2],
    /// y·Py/(s·y) for the first probe, which is a typical curvature in the scaled variables.
    stiffness: f64,
}

impl Probes {
    pub fn new(counts: [usize; 2], x_size: f64, allowed: f64, meets_tolerance: bool) -> Self {
        Self {
            counts,
            x_size: if x_size > 0.0 { x_size } else { 1.0 },
            allowed,
            meets_tolerance,
            suspects: [None; 2],
            stiffness: 0.0,
        }
    }

    pub fn judge<V: Vector>(&mut self, site: &mut Site<V>) -> Result<Verdict, Status> {
        if let Some(verdict) = self.series(site, Seed::Gradient, self.counts[0])? {
            return Ok(verdict);
        }
        let suspects = self.suspects.into_iter().flatten().map(|seed| (seed, 1));
        for (seed, count) in suspects.chain([(Seed::Arbitrary, self.counts[1])]) {
            if count > 0
                && let Some(verdict) = self.series(site, seed, count)?
            {
                return Ok(verdict);
            }
        }
        Ok(Verdict::Minimum(Minimum::default()))
    }

    /// Runs one series. Returns `None` if its probes are consistent with a minimum.
    fn series<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        seed: Seed,
        count: usize,
    ) -> Result<Option<Verdict>, Status> {
        let (best, _, residual) = site.f.points.beside_best(None);
        let [idle, emphasis] =
            if seed == Seed::Arbitrary { idle_variables(&best) } else { [1.0; 2] };
        for (i, (r, variable)) in residual.iter_mut().zip(best.variables()).enumerate() {
            *r = Scalar::from_f64(match seed {
                Seed::Suspect(index) if index != Some(i) => 0.0,
                Seed::Gradient | Seed::Suspect(_) => variable.g,
                Seed::Arbitrary => {
                    let phase = (((i + 1) as f64).powi(2) * std::f64::consts::GOLDEN_RATIO).fract();
                    if is_idle(&variable) { emphasis.copysign(phase - 0.5) } else { phase - 0.5 }
                }
            });
        }
        let mut length = libm::cbrt(site.scales.precision) * self.x_size;
        let (mut beta, mut gap, mut recent, mut shrinkage) = (0.0, 0.0, 0.0, 1.0);
        for k in 1..=MAX_PROBES {
            let found = match turn(site, beta) {
                0.0 => break,
                norm if norm.is_finite() => self.fit(site, length)?,
                _ => return Ok(Some(Verdict::Flawed(Flaw::Unresolved))),
            };

            let is_convex = found.shape == Shape::Curved && found.bend > 0.0;
            if is_convex && k == 1 && seed == Seed::Gradient {
                let least = SUSPICIOUS * self.allowed.max(site.scales.negligible());
                self.suspects = suspects(site, found.bend, least);
                self.stiffness = stiffness(site, found.bend);
            }
            if is_convex {
                let [share, ratio] = advance(site, found.bend);
                (beta, shrinkage) = (share * found.step, shrinkage * ratio);
                length = found.step.abs()
                    * if self.is_vanishing(site) {
                        1.0
                    } else {
                        (site.scales.rise() / found.bend).sqrt()
                    };
            }
            if let Some(flaw) = self.find_flaw(site, found)? {
                return Ok(Some(Verdict::Flawed(flaw)));
            }

            // The step to the parabola's minimum, or one probe's length if it has none.
            let t =
                if is_convex { -found.slope / found.bend } else { 1.0_f64.copysign(-found.slope) };
            let model = |part: f64| part * t * (found.slope + 0.5 * part * t * found.bend);
            let fall = -model(1.0);
            (gap, recent) = (gap + fall, 0.5 * recent + fall);
            // High on an exponential wall f also seems to have vanished, but there a long step
            // achieves the predicted decrease. If the gradient is above the tolerance, the step
            // must be far below √ε·‖x‖∞.
            let share = (t * found.step).abs() / self.x_size;
            let is_allowed = gap <= self.allowed
                && is_convex
                && match self.meets_tolerance {
                    true if self.is_vanishing(site)
                        && !matches!(seed, Seed::Suspect(_))
                        && share * WINDOW > 1.0 =>
                    {
                        site.change(t * found.step)? > -0.5 * fall
                    }
                    true => true,
                    false => share * WINDOW < site.scales.precision.sqrt(),
                };
            if !is_allowed
                && fall > if is_convex { site.scales.negligible() } else { site.scales.visible() }
            {
                let d = site.f.direction.basis().direction_mut();
                d.iter_mut().for_each(|d| *d = Scalar::from_f64(t * found.step * d.to_f64()));
                return Ok(match site.descend(model)? {
                    Some(_) => {
                        if let Seed::Suspect(index) = seed
                            && is_convex
                        {
                            self.rescale(site, index, found);
                        }
                        Some(Verdict::Lower { is_convex, minimum: None })
                    }
                    None if gap <= self.allowed.max(found.bend.abs()) => None,
                    None => Some(Verdict::Flawed(Flaw::Unresolved)),
                });
            }
            let has_more = match seed {
                Seed::Arbitrary => shrinkage * idle.max(1.0) > UNSETTLED && k < MAX_PROBES.isqrt(),
                _ => (count > 1 || !self.meets_tolerance) && recent > UNSETTLED * gap,
            };
            if !is_convex || (k >= count && !has_more) {
                break;
            }
        }
        Ok(None)
    }

    /// Scales a suspect variable so that its curvature, `found` by probing it alone, is like that
    /// of the others. The iterations would otherwise go on ignoring it.
    fn rescale<V: Vector>(&self, site: &mut Site<V>, index: Option<usize>, found: Parabola) {
        let n = site.best().x.elements().len();
        let scale = V::Scalar::from_f64(self.stiffness * found.step * (found.step / found.bend));
        let preconditioner = &mut site.f.direction.change_model().preconditioner;
        if preconditioner.is_learning() && scale.to_f64().is_normal() {
            let is_identity = preconditioner.diagonal().is_none();
            preconditioner.learn_from(n, |diagonal| {
                if is_identity {
                    diagonal.fill(Scalar::from_f64(1.0));
                }
                index.into_iter().for_each(|index| diagonal[index] = scale);
            });
        }
    }

    /// Whether 0 ≤ f ≤ `allowed`. The size of f then says nothing about the rounding errors of its
    /// terms, so the lengths of the probes are not fitted to it.
    fn is_vanishing<V: Vector>(&self, site: &Site<V>) -> bool {
        (0.0..=self.allowed).contains(&site.scales.value) && self.allowed > 0.0
    }

    fn fit<V: Vector>(&self, site: &mut Site<V>, length: f64) -> Result<Parabola, Status> {
        let (mut span, precision) = (site.span(false), site.scales.precision);
        // A run that has not moved knows nothing of the variables' units.
        span.far /= if site.scales.fall == 0.0 { precision } else { 1.0 };
        let window = if self.is_vanishing(site) { precision.powi(-2) } else { WINDOW * WINDOW };
        site.fit(length, span, window)
    }

    fn find_flaw<V: Vector>(
        &self,
        site: &mut Site<V>,
        mut found: Parabola,
    ) -> Result<Option<Flaw>, Status> {
        // Over a long step, any f may seem rough.
        let tells = found.step.abs() * WINDOW <= self.x_size && !self.is_vanishing(site);
        let is_rough = |site: &Site<V>| tells && found.roughness() > site.scales.visible();
        if found.shape == Shape::Blocked {
            return Ok(Some(Flaw::Unresolved));
        } else if is_rough(site) {
            site.finds_noise(found.step)?;
        }
        if is_rough(site) { site.find_flaw(&mut found) } else { Ok(None) }
    }
}

/// Whether xᵢ and gᵢ are both exactly 0. If f is even in such a variable, the iterations never
/// move it, although it may lie on a ridge.
fn is_idle(variable: &Variable) -> bool {
    variable.x == 0.0 && variable.unprojected == 0.0
}

/// The number of idle variables, and the size of the arbitrary vector's element for each. Together
/// they get at least as much weight as all the others, since a few probes would not notice one ridge
/// among many variables.
fn idle_variables<V: Vector>(best: &EvaluatedPoint<V>) -> [f64; 2] {
    let idle = best.variables().filter(is_idle).count();
    let mut counts = [idle, best.x.elements().len()].map(|count| count as f64);
    best.x.reduce(&mut counts, &mut []);
    [counts[0], 0.5 * (counts[1] / counts[0]).sqrt()]
}

/// Chooses up to two variables to probe alone, from the last probe, whose s·y is `bend`.
///
/// Since yᵢ² ≤ Hᵢᵢ·(s·y), the value gᵢ²·(s·y)/(2yᵢ²) bounds the decrease gᵢ²/(2Hᵢᵢ) from moving
/// variable i alone, whatever its unit. The first suspect has the largest bound, if that exceeds
/// `least`. Where yᵢ has been rounded to 0 there is no bound, and the second suspect has the
/// largest |gᵢ| among such variables.
fn suspects<V: Vector>(site: &Site<V>, bend: f64, least: f64) -> [Option<Seed>; 2] {
    let (best, (probed, _)) = (site.best(), site.probed());
    let mut largest = [(0, 0.0); 2];
    for (i, (from, to)) in best.variables().zip(probed.variables()).enumerate() {
        let (most, size) = match to.unprojected - from.unprojected {
            0.0 => (&mut largest[1], from.g.abs()),
            y => (&mut largest[0], 0.5 * bend * (from.g / y).powi(2)),
        };
        if size > most.1 {
            *most = (i, size);
        }
    }
    [(largest[0], least), (largest[1], 0.0)].map(|((index, here), least)| {
        let anywhere = processes::max(best.x, here);
        (anywhere > least).then_some(Seed::Suspect((here == anywhere).then_some(index)))
    })
}

/// y·Py/(s·y) over the last probe, where `bend` is s·y.
fn stiffness<V: Vector>(site: &Site<V>, bend: f64) -> f64 {
    let (best, (probed, _)) = (site.best(), site.probed());
    let p = site.f.direction.preconditioner().diagonal().unwrap_or_default();
    let terms = best.variables().zip(probed.variables()).enumerate().map(|(i, (from, to))| {
        let y = to.unprojected - from.unprojected;
        if from.g == from.unprojected { y * y * p.get(i).map_or(1.0, |p| p.to_f64()) } else { 0.0 }
    });
    processes::sum(best.x, terms.sum()) / bend
}

/// One element of −Pr, or 0 if a bound holds that variable.
#[inline(always)]
fn steepest(variable: Variable, is_bounded: bool, r: f64, p: Option<&impl Scalar>) -> f64 {
    let r = match is_bounded {
        true if variable.g != variable.unprojected => return 0.0,
        true => variable.bounds.project(variable.x, r),
        false => r,
    };
    -r * p.map_or(1.0, |p| p.to_f64())
}

/// d ← −Pr + βd, divided by its max norm. Returns that norm.
fn turn<V: Vector>(site: &mut Site<V>, beta: f64) -> f64 {
    let (best, _, residual) = site.f.points.beside_best(None);
    let (d, p) = site.f.direction.change_model().direction_and_scaling();
    let mut largest = 0.0_f64;
    for (i, ((variable, d), r)) in best.variables().zip(&mut *d).zip(&*residual).enumerate() {
        *d = Scalar::from_f64(
            steepest(variable, best.is_bounded(), r.to_f64(), p.get(i)) + beta * d.to_f64(),
        );
        if d.to_f64().abs() > largest {
            largest = d.to_f64().abs();
        }
    }
    let largest = processes::max(best.x, largest);
    d.iter_mut().for_each(|d| *d = Scalar::from_f64(d.to_f64() / largest.max(f64::MIN_POSITIVE)));
    largest
}

/// Updates the residual r by the CG step along the last probe s, whose curvature s·y is `bend`.
/// Returns the multiple of s that makes the next direction conjugate to it (the Hestenes–Stiefel
/// β), and the factor by which r·Pr has changed.
fn advance<V: Vector>(site: &mut Site<V>, bend: f64) -> [f64; 2] {
    let probe = *site.probed().1;
    let (best, probed, residual) = site.f.points.beside_best(Some(&probe));
    let p = site.f.direction.preconditioner().diagonal().unwrap_or_default();
    let moves = best.x.elements().iter().zip(probed.x.elements()).zip(&*residual);
    let terms = moves.map(|((from, to), r)| r.to_f64() * (to.to_f64() - from.to_f64()));
    let step = -processes::sum(best.x, terms.sum()) / bend;
    let mut sums = [0.0; 3];
    for (i, ((from, g), r)) in best.variables().zip(probed.g.elements()).zip(residual).enumerate() {
        if from.g != from.unprojected {
            continue;
        }
        let (y, old) = (g.to_f64() - from.unprojected, r.to_f64());
        let new = old + step * y;
        let [before, after] = [old, new].map(|r| -steepest(from, best.is_bounded(), r, p.get(i)));
        *r = Scalar::from_f64(new);
        sums = [sums[0] + after * y, sums[1] + after * new, sums[2] + before * old];
    }
    best.x.reduce(&mut sums, &mut []);
    [sums[0] / bend, sums[1] / sums[2]]
}
