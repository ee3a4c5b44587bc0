//! The off-diagonal elements of a [`Survey`]'s Hessian, from differences of gradients or of values.

use super::axes::{Axes, Axis};
use super::parabola::{QUARTER, Shape};
use super::site::Site;
use super::survey::{ACCURATE, RESOLVED, SMALL, Survey, uneven};
use crate::Status;
use cg_core::Vector;

impl Survey {
    /// Fills in the off-diagonal elements for the fitted axes. Returns the largest discrepancy
    /// between a value of f and the model, and an estimate of the error in the Hessian's elements.
    pub fn join_axes<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        is_first: bool,
    ) -> Result<[f64; 2], Status> {
        if site.uses_gradient { Ok(self.symmetrize()) } else { self.measure_pairs(site, is_first) }
    }

    /// Turns the gradient changes yⱼ into the symmetric matrix of products sₖ·yⱼ. Returns the
    /// largest discrepancy between a value and the gradient, and the largest asymmetry |sₖ·yⱼ −
    /// sⱼ·yₖ|.
    fn symmetrize(&mut self) -> [f64; 2] {
        let Axes { each, basis, hessian, .. } = &mut self.axes;
        let (n, products, mut worst) = (each.len(), &mut self.next, [0.0_f64; 2]);
        // Row i now holds element i of every yⱼ. So each row of products is a sum of whole rows, and
        // the first axes, which move one variable each, cost only O(n²).
        hessian.transpose();
        for k in 0..n {
            products[k].fill(0.0);
            for (i, s) in basis[k].iter().enumerate().filter(|(_, s)| **s != 0.0) {
                products[k].iter_mut().zip(&hessian[i]).for_each(|(sum, y)| *sum += s * y);
            }
        }
        for (j, k) in (0..n).flat_map(|j| (0..=j).map(move |k| (j, k))) {
            let ([a, b], [of_j, of_k]) = ([each[j], each[k]], [products[k][j], products[j][k]]);
            // Over a long step, y includes higher derivatives, so prefer the y of the shorter axis.
            let product = match (a.is_long, b.is_long) {
                (true, false) => of_k,
                (false, true) => of_j,
                _ => 0.5 * (of_j + of_k),
            };
            (hessian[j][k], hessian[k][j]) = (product, product);
            if !(a.is_long || b.is_long) {
                worst[1] = worst[1].max((of_j - of_k).abs());
            }
        }
        worst[0] =
            self.axes.in_use().map(|(_, axis)| axis.parabola.roughness()).fold(0.0, f64::max);
        self.next.copy_from(&self.measured);
        worst
    }

    /// Takes the mixed second differences. The model's error at one further point serves as both of
    /// the estimates that [`Self::join_axes`] returns.
    fn measure_pairs<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        is_first: bool,
    ) -> Result<[f64; 2], Status> {
        // A long axis may be tangent to a curved valley. Averaging the two opposite samples cancels
        // its cubic terms.
        let is_two_sided = self.is_two_sided;
        let needs_both_sides =
            |a: &Axis, b: &Axis| is_two_sided || (!is_first && (a.is_long || b.is_long));
        site.fetch_ahead(|site| {
            let Axes { each, basis, .. } = &self.axes;
            for (j, k) in (0..each.len()).flat_map(|j| (0..j).map(move |k| (j, k))) {
                let (a, b) = (&each[j], &each[k]);
                if !(a.is_held() || b.is_held() || (a.is_known && b.is_known)) {
                    site.set_direction(|i| basis[j][i] + basis[k][i]);
                    site.want(1.0, false);
                    if needs_both_sides(a, b) && a.parabola.behind.and(b.parabola.behind).is_some()
                    {
                        site.want(-1.0, false);
                    }
                }
            }
            if self.aim_between_axes(site) {
                site.want(1.0, false);
            }
        });
        let Axes { each, basis, hessian, .. } = &mut self.axes;
        let (n, mut predicted, mut misfit) = (each.len(), 0.0, 0.0);
        for (j, k) in (0..n).flat_map(|j| (0..=j).map(move |k| (j, k))) {
            let (a, b, weight) =
                (each[j].parabola, each[k].parabola, share(j, &each[j]) * share(k, &each[k]));
            if each[j].is_held() || each[k].is_held() {
                continue;
            } else if j == k {
                hessian[j][j] = a.bend;
                predicted += share(j, &each[j]) * a.slope + 0.5 * weight * a.bend;
                continue;
            } else if each[j].is_known && each[k].is_known {
                continue;
            }
            site.set_direction(|i| basis[j][i] + basis[k][i]);
            let mut mixed = site.change(1.0)? - a.ahead - b.ahead;
            let is_long = needs_both_sides(&each[j], &each[k]);
            if let Some((a, b)) = a.behind.zip(b.behind).filter(|_| is_long || !mixed.is_finite()) {
                let opposite = site.change(-1.0)? - a - b;
                mixed = if mixed.is_finite() { 0.5 * (mixed + opposite) } else { opposite };
            }
            if !mixed.is_finite() {
                (mixed, misfit) = (0.0, f64::INFINITY);
            }
            (hessian[j][k], hessian[k][j]) = (mixed, mixed);
            predicted += weight * mixed;
        }
        if self.aim_between_axes(site) {
            misfit += (site.change(1.0)? - predicted).abs();
        }
        Ok([misfit; 2])
    }

    /// Sets the direction to a combination of all the curved axes. Returns whether it is nonzero.
    pub fn aim_between_axes<V: Vector>(&self, site: &mut Site<V>) -> bool {
        let shares = self.axes.each.iter().enumerate().map(|(j, axis)| share(j, axis));
        site.set_direction(|i| {
            shares.clone().enumerate().map(|(j, z)| z * self.measured[j][i]).sum()
        });
        site.direction().any(|d| d != 0.0)
    }

    /// Making the axes conjugate magnifies the relative error of a small curvature. So the axes
    /// with small curvatures are measured again, with one value for each axis and one for each pair
    /// of them. Returns whether the new values roughly agree with the model.
    pub(super) fn confirms_weak_axes<V: Vector>(
        &mut self,
        site: &mut Site<V>,
    ) -> Result<bool, Status> {
        let (axes, rise) = (&mut self.axes, self.rise);
        let limit = (ACCURATE / RESOLVED * axes.resolution).clamp(SMALL * rise, rise / QUARTER);
        if site.uses_gradient || self.is_rough {
            return Ok(true);
        }
        let mut are_confirmed = true;
        for j in 0..axes.each.len() {
            let axis = axes.each[j];
            let is_free = !axis.is_pinned && axis.parabola.shape == Shape::Curved;
            let Some(weak) = axes.convexity(&axis).filter(|bend| is_free && *bend < limit) else {
                continue;
            };
            site.set_direction(|i| self.next[j][i]);
            if site.span(true).room[0] < 2.0 {
                continue;
            }
            axes.stretch(j, (rise / weak).sqrt());
            axes.hessian[j].fill(0.0);
            let bend = 2.0 * (site.change(1.0)? - axes.each[j].slope);
            let is_close = (bend / rise - 1.0).abs() < 0.5;
            are_confirmed &= is_close;
            (axes.each[j].curvature, axes.hessian[j][j]) =
                (None, if is_close { bend } else { rise });
            for k in 0..j {
                if are_confirmed && axes.each[k].curvature.is_none() && !axes.each[k].is_held() {
                    site.set_direction(|i| self.next[j][i] + self.next[k][i]);
                    let own = |j: usize| axes.each[j].slope + 0.5 * axes.hessian[j][j];
                    let mixed = site.change(1.0)? - own(j) - own(k);
                    are_confirmed = mixed.abs() < 0.25 * rise;
                    let mixed = if are_confirmed { mixed } else { 0.0 };
                    (axes.hessian[j][k], axes.hessian[k][j]) = (mixed, mixed);
                }
            }
        }
        axes.conjugate(false);
        Ok(are_confirmed)
    }
}

fn share(j: usize, axis: &Axis) -> f64 {
    if axis.parabola.shape == Shape::Curved { uneven(j) } else { 0.0 }
}
