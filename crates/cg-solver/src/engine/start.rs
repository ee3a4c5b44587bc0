//! The start of a run: checking it, and the scales that it sets.

use super::direction::SearchDirection;
use super::evaluator::Evaluator;
use super::progress::audit;
use super::vectors::processes::agree;
use super::vectors::{Point, Points};
use crate::calls::Calls;
use crate::{Error, Status};
use cg_core::internal::Size;
use cg_core::{Scalar, Vector};

/// The range of g·g in which the inner products of a direction formula neither underflow nor
/// overflow.
pub(super) const SAFE_SQUARES: std::ops::Range<f64> = 1e-290..1e290;

/// The scales of the problem, as seen at the start.
#[derive(Clone, Copy, Default)]
pub(super) struct Start {
    pub value: f64,
    pub x_max: f64,
    g_max: f64,
    /// The scale of f, |f₀| + ‖g₀‖∞·max(‖x₀‖∞, 1), where the subscript 0 marks the start.
    pub scale: f64,
    /// A step this long, or a value this low, shows that f is unbounded.
    pub unbounded_step: f64,
    pub unbounded_value: f64,
}

impl Start {
    fn new<T: Scalar>(point: &Point, x_max: f64) -> Self {
        // A step within the limit can overflow neither x nor its own square.
        let (factor, limit) = if is_single::<T>() { (1e18, 1e30) } else { (1e30, 1e150) };
        let (value, g_max, x_scale) = (point.value, point.size.max, x_max.max(1.0));
        let scale = value.abs() + g_max * x_scale;
        Self {
            value,
            x_max,
            g_max,
            scale,
            unbounded_step: (factor * x_scale).min(limit),
            unbounded_value: value - factor * scale.max(1.0),
        }
    }

    /// Whether ‖g‖∞ is as small as the rounding error of the first gradient.
    #[inline]
    pub fn is_rounding(&self, size: Size) -> bool {
        size.max < 100.0 * f64::EPSILON * self.g_max
    }

    /// Whether ‖g‖∞ is negligible compared with the first gradient.
    pub fn has_vanished(&self, size: Size) -> bool {
        const NOTHING: f64 = 1e-30;
        size.max < NOTHING * self.g_max
    }

    /// Whether the gradient is negligible, and g·g is also close to underflow.
    pub fn has_underflowed(&self, size: Size) -> bool {
        self.has_vanished(size) && size.squared < SAFE_SQUARES.start
    }

    /// Whether `point` has f₀ − f > `FACTOR`·[`Self::scale`] and ‖g‖∞ > ‖g₀‖∞/√`FACTOR`. That is, f
    /// has decreased enormously without flattening out.
    pub fn has_fallen_endlessly(&self, point: &Point) -> bool {
        const FACTOR: f64 = 1e10;
        self.value - point.value > FACTOR * self.scale
            && FACTOR.sqrt() * point.size.max > self.g_max
            && self.scale > 0.0
    }
}

pub(super) fn is_single<T: Scalar>() -> bool {
    T::PRECISION > f64::EPSILON
}

pub(super) struct Evaluated {
    pub point: Point,
    pub scales: Start,
    /// Whether the objective left an element of the gradient unwritten.
    pub left_unwritten: bool,
    /// The reason, if the run ends before its first gradient by differences is complete.
    pub cut_short: Option<Status>,
}

/// Evaluates the point that has been loaded. If the objective fails, `calls` holds the error.
pub(super) fn evaluate<V: Vector>(
    points: &mut Points<V>,
    direction: &mut SearchDirection<V>,
    evaluator: &mut Evaluator,
    calls: &mut dyn Calls<V>,
) -> Result<Evaluated, Error> {
    let mut point = Point::default();
    let mut x_size = direction.size_of(points.x(point.x));
    if !x_size.squared.is_finite() {
        let x = points.x(point.x);
        let elements = x.elements().iter().map(|x| x.to_f64());
        check_finite(x, elements, |index, value| Error::NonFiniteStart { index, value })?;
    }
    if points.clip(point.x, direction.basis()) {
        x_size = direction.size_of(points.x(point.x));
        // A start that was clipped to a bound near 0 is tiny, but that says nothing about the scale
        // of x.
        x_size.max = x_size.max.max(1.0);
    }

    let (x, g) = points.for_evaluation(point.x, point.g);
    let expected = x.elements().len();
    audit::put_marks(g);
    let mut call = evaluator.gradient(calls, x, g);
    let left_unwritten = audit::clear_marks(g);
    call.report.failed += f64::from(call.wrong_length.is_some());
    point.size =
        direction.basis().size(points.g(point.g), points.active(point.x), &mut call.report);
    let received = evaluator.receive(call.report);
    let shortage = evaluator.shortage().filter(|_| !point.size.squared.is_finite());
    if let Some(cut_short) = received.err().or(shortage)
        && let Some(value) =
            calls.estimator().map(|it| it.value_at_point()).filter(|f| f.is_finite())
    {
        points.for_evaluation(point.x, point.g).1.elements_mut().fill(Scalar::from_f64(f64::NAN));
        (point.value, point.size) = (value, Size { max: f64::NAN, squared: f64::NAN });
        let scales = Start::default();
        return Ok(Evaluated { point, scales, left_unwritten: false, cut_short: Some(cut_short) });
    }
    point.value = received.map_err(|_| match call.wrong_length {
        Some(found) => Error::Length { vector: "gradient", expected, found },
        None => Error::OtherProcess,
    })?;
    if !point.value.is_finite() {
        return Err(Error::NonFiniteValue { value: point.value });
    }
    if !point.size.squared.is_finite() {
        let start = points.evaluated(&point);
        let error = |index, value| Error::NonFiniteGradient { index, value };
        check_finite(start.g, start.variables().map(|variable| variable.g), error)?;
    }
    Ok(Evaluated {
        point,
        scales: Start::new::<V::Scalar>(&point, x_size.max),
        left_unwritten,
        cut_short: None,
    })
}

fn check_finite(
    vector: &impl Vector,
    elements: impl Iterator<Item = f64>,
    error: fn(usize, f64) -> Error,
) -> Result<(), Error> {
    let first = elements.enumerate().find(|(_, value)| !value.is_finite());
    agree(vector, first.map_or(Ok(()), |(index, value)| Err(error(index, value))))
}
