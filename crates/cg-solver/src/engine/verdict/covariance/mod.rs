//! The covariance matrix. The survey's passes are repeated until the standard errors are accurate.
//!
//! A pass is accurate if its model predicts a further sample closely enough, or if it agrees with
//! the pass before. Each pass uses a different rise, so rounding, noise and higher derivatives all
//! show up as a disagreement. `errordef` is the increase in f that defines one standard error.

mod causes;
mod errors;
mod first_pass;
mod rises;

use super::axes::Axis;
use super::parabola::{QUARTER, SMOOTH, Shape, WINDOW};
use super::scales::Scales;
use super::site::Site;
use super::survey::Survey;
use crate::calls::Calls;
use crate::engine::descent::Descent;
use crate::{Covariance, CovarianceError, Error, Status};
use cg_core::Vector;
use errors::FlatStep;
use rises::{Rises, STRIDE, Trial};

const MAX_PASSES: usize = 12;
/// The passes end once the relative uncertainty of every standard error is at most this.
const ACCURACY: f64 = 2e-3;
/// A single sample may underestimate the model's error by this factor.
const CHANCE: f64 = 20.0;
/// The least and the usual ratio of a probe's rise to the noise in f.
const SIGNAL: [f64; 2] = [1e3, 1e6];
/// A step of a tenth of a standard error changes f by this fraction of `errordef`.
const SLIGHT: f64 = 0.01;

enum Failure {
    /// The objective returned an error.
    Objective,
    Point(CovarianceError),
}

impl From<Status> for Failure {
    fn from(_: Status) -> Self {
        Self::Objective
    }
}

/// Measures the covariance at the best point.
pub(in crate::engine) fn covariance<V: Vector>(
    descent: &mut Descent<V>,
    errordef: f64,
    has_gradient: bool,
    calls: &mut dyn Calls<V>,
) -> Result<Covariance, Error> {
    let (best, precision) = (*descent.points.best(), super::precision_of_values(descent));
    let point = descent.points.evaluated(&best);
    let (n, value) = (point.x.elements().len(), best.value);
    let noise = precision * (value.abs() + point.sensitivity());
    // There has been no run, so the increase in f over a hundred standard errors stands in for its
    // decrease.
    let fall = errordef / SLIGHT / SLIGHT;
    let scales = Scales { value, fall, noise, precision, least_rise: 0.0, has_short_probes: true };
    let mut passes = Passes {
        site: Site::new(descent, calls, scales, has_gradient),
        survey: Survey::for_covariance(n),
        errordef,
        noise,
        flat: vec![None; n],
        gap: 0.0,
        has_seen_kink: false,
    };
    match passes.repeat() {
        Ok(found) => Ok(Covariance { evaluations: passes.site.f.evaluator.evaluations(), ..found }),
        Err(Failure::Point(error)) => Err(error.into()),
        Err(Failure::Objective) => Err(Error::OtherProcess),
    }
}

struct Passes<'a, V: Vector> {
    site: Site<'a, V>,
    survey: Survey,
    errordef: f64,
    /// The error in a value of f, from its rounding or as it was measured.
    noise: f64,
    /// The axes that have been set aside as flat.
    flat: Vec<Option<FlatStep>>,
    /// The fall to the model's minimum.
    gap: f64,
    has_seen_kink: bool,
}

/// The results of the passes since the axes were last reset.
#[derive(Default)]
struct Series {
    passes: usize,
    /// The errors of the last pass, if it resolved every curvature.
    errors: Option<Vec<f64>>,
    rises: Rises,
    best: Option<Covariance>,
}

/// The discrepancies between the samples of a pass and its model, as fractions of its smallest
/// bend.
#[derive(Clone, Copy)]
struct Misfit {
    /// The error in an element of the Hessian.
    of_hessian: f64,
    /// The most by which a value contradicts the gradient, if there is one.
    of_values: f64,
    least_bend: f64,
}

impl Misfit {
    fn largest(self) -> f64 {
        self.of_hessian.max(self.of_values)
    }
}

enum Sequel {
    Done(Covariance),
    NextPass,
    StartAfresh,
}

impl<V: Vector> Passes<'_, V> {
    fn repeat(&mut self) -> Result<Covariance, Failure> {
        self.begin()?;
        let mut series = Series::default();
        for _ in 0..MAX_PASSES {
            let (is_first, before) = (series.passes == 0, self.site.scales);
            let blocked = self.survey.fit_axes(&mut self.site, is_first, is_first)?;
            let is_drowned = self.site.scales.noise > SMOOTH * before.noise;
            if is_drowned {
                self.noise = self.noise.max(self.site.scales.noise);
            } else if let Some(j) = blocked {
                let index = self.leading_variable(&self.survey.next[j]);
                self.aim_along_variables();
                if !self.finds_noise()? {
                    return series.best.ok_or(Failure::Point(CovarianceError::NotSmooth { index }));
                }
            } else {
                match self.complete_pass(&mut series, before.rise())? {
                    Sequel::Done(found) => return Ok(found),
                    Sequel::NextPass => continue,
                    Sequel::StartAfresh => {}
                }
            }
            // Start again with longer axes, because the present ones were fitted to noise.
            self.aim(self.usual_rise().max(STRIDE * before.rise()).max(self.site.scales.rise()));
            self.survey.units.iter_mut().for_each(|unit| *unit *= SMOOTH);
            self.survey.begin(&self.site);
            self.flat.fill(None);
            series = Series { best: series.best, ..Series::default() };
        }
        series.best.ok_or(Failure::Point(CovarianceError::NotSmooth { index: 0 }))
    }

    /// Completes a pass whose axes have been fitted to the rise `aimed` at, and chooses the rise of
    /// the next.
    fn complete_pass(&mut self, series: &mut Series, aimed: f64) -> Result<Sequel, Failure> {
        let (is_first, by_values) = (series.passes == 0, !self.site.uses_gradient);
        if is_first {
            self.hold_variables_at_bounds();
        }
        self.notice_faint_curvatures();
        if self.finds_terrace()? {
            return Ok(Sequel::StartAfresh);
        }
        let [_, error] = self.survey.join_axes(&mut self.site, is_first)?;
        let misfit = self.misfit(error);

        // The first pass has short probes, so its misfit is rounding error. In later passes it
        // needs a diagnosis.
        let is_rough = !is_first && (misfit.largest() > ACCURACY || series.passes > 2);
        let mut is_too_long = false;
        if is_rough || CHANCE * misfit.of_hessian > 1.0 {
            let has_axes = self.survey.aim_between_axes(&mut self.site);
            if has_axes && self.finds_noise()? && by_values && is_first {
                return Ok(Sequel::StartAfresh);
            }
            is_too_long = !is_first && self.examine_axes(aimed)?;
            self.survey.is_two_sided |= !is_first;
        }

        self.survey.reduce(&self.site, error);
        self.set_aside_straight_axes()?;
        self.gap = self.axes().map(|(_, axis)| self.survey.axes.fall_along(axis)).sum();
        let (rise, earlier) = (self.survey.rise, series.errors.take());
        series.errors = self.resolved_errors();
        let disagreement = errors::disagreement(earlier.as_deref(), series.errors.as_deref());
        let uncertainty = self.uncertainty(misfit, disagreement, series.errors.is_some());
        if uncertainty > ACCURACY {
            // The best of several passes agrees partly by chance, so its uncertainty is inflated.
            let honest = if self.is_convex() { QUARTER * uncertainty } else { f64::INFINITY };
            if series.best.as_ref().is_none_or(|best| honest <= best.uncertainty) {
                series.best = Some(self.report(honest));
            }
        } else if self.confirms_axes()? {
            return Ok(Sequel::Done(self.report(uncertainty)));
        } else {
            (series.errors, series.best) = (None, None);
        }

        let roughness =
            misfit.of_hessian.max(misfit.of_values - self.visible() / misfit.least_bend);
        let trial = Trial { rise, roughness, disagreement, is_too_long };
        let (floor, power) = if by_values { (SIGNAL[0] * self.noise, 1) } else { (0.0, 2) };
        let limit = self.slight() / if is_first { CHANCE } else { 1.0 };
        self.aim(series.rises.next(trial, [floor, limit], power));
        self.survey.lengthen_next((self.site.scales.rise() / rise).sqrt());
        series.passes += 1;
        Ok(Sequel::NextPass)
    }

    /// `error` is the survey's estimate for an element of the Hessian.
    fn misfit(&self, error: f64) -> Misfit {
        let curved = self.axes().filter(|(_, axis)| axis.parabola.shape == Shape::Curved);
        let least_bend =
            curved.map(|(_, axis)| axis.parabola.bend.abs()).fold(f64::INFINITY, f64::min);
        let noise = if self.site.uses_gradient { 0.0 } else { self.noise };
        let miss = self.axes().map(|(_, axis)| self.miss(axis)).fold(0.0, f64::max);
        Misfit {
            of_hessian: error.max(noise) / least_bend,
            of_values: miss / least_bend,
            least_bend,
        }
    }

    /// The relative error in the standard errors. It is estimated from the `disagreement` with the
    /// last pass, or from this pass's `misfit` if that is reliable and smaller.
    fn uncertainty(&self, misfit: Misfit, disagreement: f64, is_resolved: bool) -> f64 {
        let (rise, by_values) = (self.survey.rise, !self.site.uses_gradient);
        let by_passes =
            disagreement.max(if by_values { self.noise / misfit.least_bend } else { 0.0 });
        // Making the axes conjugate magnifies the errors of the samples by `gain`. If that is
        // large, or the probes are long, a single value can agree with the model because errors
        // cancel.
        let gain = rise / self.axes().filter_map(|(_, axis)| axis.curvature).fold(rise, f64::min);
        let may_cancel = rise >= self.errordef || (by_values && gain >= WINDOW);
        match is_resolved && self.is_convex() && !may_cancel {
            true => by_passes.min(CHANCE * misfit.largest() * gain),
            false => by_passes,
        }
    }

    fn is_convex(&self) -> bool {
        self.axes().all(|(_, axis)| axis.curvature > Some(0.0))
    }

    /// The smallest change in f that matters: `SLIGHT`·`errordef`, or less if f is far smaller than
    /// `errordef`.
    fn slight(&self) -> f64 {
        SLIGHT * self.errordef.min(self.site.scales.size())
    }

    fn usual_rise(&self) -> f64 {
        let [least, usual] = SIGNAL.map(|signal| signal * self.noise);
        match self.site.uses_gradient {
            true => usual.min(SLIGHT * self.slight()),
            false => (SMOOTH * usual).min(least.max(self.slight() / CHANCE)),
        }
    }

    /// Sets the rise for the next probes. The site's noise is adjusted to match, so that noise in
    /// the values does not lengthen probes that use the gradient.
    fn aim(&mut self, rise: f64) {
        self.site.scales.least_rise = rise;
        self.site.scales.noise = self.noise.min(rise / SIGNAL[0]).max(rise / SIGNAL[1] / WINDOW);
    }

    /// Measures the noise along the current direction. Returns whether it is far larger than the
    /// earlier estimate, and large enough to matter at the current rise.
    fn finds_noise(&mut self) -> Result<bool, Status> {
        let scales = self.site.scales;
        (self.site.has_measured_noise, self.site.scales.noise) = (false, self.noise);
        // Use a quarter of the probe, since over the whole of it a quartic term would look like
        // noise.
        let is_noisier = self.site.finds_noise(1.0 / QUARTER)?;
        (self.noise, self.site.scales) = (self.site.scales.noise, scales);
        Ok(is_noisier && WINDOW * SIGNAL[0] * self.noise > scales.rise())
    }

    /// The axes that are neither held by a bound nor set aside.
    fn axes(&self) -> impl Iterator<Item = (usize, &Axis)> + Clone {
        self.survey.axes.in_use()
    }

    /// The variable that moves most along `axis`, in its own unit.
    fn leading_variable(&self, axis: &[f64]) -> usize {
        let share = |i: &usize| (axis[*i] / self.survey.units[*i]).abs();
        (0..axis.len()).max_by(|i, k| share(i).total_cmp(&share(k))).unwrap_or_default()
    }
}
