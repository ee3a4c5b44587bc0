//! Stating constraints, and reading their results.

use crate::callbacks::{Caller, Constraints, Stop, TransposedProduct};
use crate::handle::Solver;
use crate::pointers;
use crate::status::{Status, Verdict};
use cg_constraints::{Constraint, Matrix};
use std::ffi::c_void;
use std::sync::Arc;

/// The constraints of one call.
pub(crate) struct Block {
    lower: Vec<f64>,
    upper: Vec<f64>,
    form: Form,
}

enum Form {
    Linear(Matrix),
    Nonlinear(Constraints, Jacobian, *mut c_void),
}

enum Jacobian {
    /// A null function leaves it to differences.
    Dense(Constraints),
    Sparse(Constraints, Vec<(usize, usize)>),
    Product(TransposedProduct),
}

impl Block {
    pub fn constraint<'a>(&'a self, caller: &'a Caller) -> Constraint<'a, Stop> {
        let (values, jacobian, data) = match self.form {
            Form::Linear(ref matrix) => {
                return Constraint::linear(matrix.clone()).between(&self.lower, &self.upper);
            }
            Form::Nonlinear(values, ref jacobian, data) => (values, jacobian, data),
        };
        let call = move |name, function: Constraints, x: &[f64], out: &mut [f64]| {
            let Some(function) = function else { return Ok(()) };
            // SAFETY: x and out have the lengths that the function is told.
            caller.call(name, || unsafe {
                function(x.len(), x.as_ptr(), out.len(), out.as_mut_ptr(), data)
            })
        };
        let rows =
            Constraint::nonlinear(self.lower.len(), move |x, c| call("constraints", values, x, c));
        let constraint = match *jacobian {
            Jacobian::Dense(None) | Jacobian::Product(None) => rows,
            Jacobian::Dense(dense) => {
                rows.dense_jacobian(move |x, a| call("Jacobian", dense, x, a))
            }
            Jacobian::Sparse(sparse, ref places) => {
                let mut values = vec![0.0; places.len()];
                rows.sparse_jacobian(move |x, entries| {
                    call("Jacobian", sparse, x, &mut values)?;
                    entries.extend(places.iter().zip(&values).map(|(&(j, i), &a)| (j, i, a)));
                    Ok(())
                })
            }
            Jacobian::Product(Some(product)) => rows.transposed_product(move |x, w, out| {
                // SAFETY: x, w and out have the lengths that the function is told.
                let call = || unsafe {
                    product(x.len(), x.as_ptr(), w.len(), w.as_ptr(), out.as_mut_ptr(), data)
                };
                caller.call("Jacobian's product", call)
            }),
        };
        constraint.between(&self.lower, &self.upper)
    }

    /// Refuses a sparse Jacobian with a place outside its rows or the `n` columns.
    pub fn check(&self, n: usize) -> Result<(), Verdict> {
        let Form::Nonlinear(_, Jacobian::Sparse(_, places), _) = &self.form else { return Ok(()) };
        let m = self.lower.len();
        places.iter().find(|&&(j, i)| j >= m || i >= n).map_or(Ok(()), |(j, i)| {
            Err(Verdict::invalid(format_args!(
                "a sparse Jacobian has an entry at ({j}, {i}); give rows below {m} and columns below {n}"
            )))
        })
    }
}

/// Adds a block of constraints. An invalid block stays in the list as an error, so that no solve
/// can run without it.
#[allow(clippy::arc_with_non_send_sync, reason = "a handle may move to another thread")]
unsafe fn add(
    solver: Option<&mut Solver>,
    (m, lower, upper): (usize, *const f64, *const f64),
    form: impl FnOnce() -> Result<Form, Verdict>,
) -> Status {
    // SAFETY: the header's rule for pointers.
    let read = |name, array| unsafe { pointers::read(name, m, array) };
    Solver::set(solver, "constraints", |options| {
        let block = || {
            Ok(Arc::new(Block {
                lower: read("lower", lower)?,
                upper: read("upper", upper)?,
                form: form()?,
            }))
        };
        let block: Result<_, Verdict> = block();
        options.constraints.push(block.clone());
        block.map(drop)
    })
}

unsafe fn places(
    count: usize,
    rows: *const usize,
    columns: *const usize,
) -> Result<Vec<(usize, usize)>, Verdict> {
    // SAFETY: the header's rule for pointers.
    let (rows, columns) = unsafe {
        (pointers::read("rows", count, rows)?, pointers::read("columns", count, columns)?)
    };
    Ok(rows.into_iter().zip(columns).collect())
}

fn required<F>(name: &str, function: Option<F>) -> Result<Option<F>, Verdict> {
    function.map(Some).ok_or_else(|| Verdict::null(name))
}

/// Adds the m linear constraints lower <= A x <= upper, where `a` holds the m by n matrix A in
/// row-major order. Use an infinite limit for a side that is unconstrained, and equal limits for an
/// equality. Constraints stay until cgs_clear_constraints is called. If adding constraints fails,
/// every solve fails with that error until then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_add_linear_constraints(
    solver: Option<&mut Solver>,
    m: usize,
    lower: *const f64,
    upper: *const f64,
    n: usize,
    a: *const f64,
) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe {
        add(solver, (m, lower, upper), || {
            Ok(Form::Linear(Matrix::dense(m, pointers::read("a", m.saturating_mul(n), a)?)))
        })
    }
}

/// Like cgs_add_linear_constraints, for a sparse A that is given as `count` entries in any order.
/// Row and column indices start at 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_add_sparse_linear_constraints(
    solver: Option<&mut Solver>,
    m: usize,
    lower: *const f64,
    upper: *const f64,
    count: usize,
    rows: *const usize,
    columns: *const usize,
    values: *const f64,
) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe {
        add(solver, (m, lower, upper), || {
            let entries = places(count, rows, columns)?
                .into_iter()
                .zip(pointers::read("values", count, values)?);
            Ok(Form::Linear(Matrix::sparse(m, entries.map(|((j, i), a)| (j, i, a)).collect())))
        })
    }
}

/// Adds the m nonlinear constraints lower <= c(x) <= upper. `constraints` writes the m values, and
/// `jacobian` writes the m by n Jacobian in row-major order. If `jacobian` is null, finite
/// differences are used. `data` is passed to both functions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_add_constraints(
    solver: Option<&mut Solver>,
    m: usize,
    lower: *const f64,
    upper: *const f64,
    constraints: Constraints,
    jacobian: Constraints,
    data: *mut c_void,
) -> Status {
    let form = || {
        Ok(Form::Nonlinear(required("constraints", constraints)?, Jacobian::Dense(jacobian), data))
    };
    // SAFETY: the header's rule for pointers.
    unsafe { add(solver, (m, lower, upper), form) }
}

/// Like cgs_add_constraints, with a sparse Jacobian. `jacobian` writes the `count` entries whose
/// indices are given in `rows` and `columns`. The indices start at 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_add_sparse_constraints(
    solver: Option<&mut Solver>,
    m: usize,
    lower: *const f64,
    upper: *const f64,
    count: usize,
    rows: *const usize,
    columns: *const usize,
    constraints: Constraints,
    jacobian: Constraints,
    data: *mut c_void,
) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe {
        add(solver, (m, lower, upper), || {
            let jacobian =
                Jacobian::Sparse(required("jacobian", jacobian)?, places(count, rows, columns)?);
            Ok(Form::Nonlinear(required("constraints", constraints)?, jacobian, data))
        })
    }
}

/// Like cgs_add_constraints, but `product` multiplies by the transpose of the Jacobian, so that no
/// matrix is stored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_add_constraints_by_product(
    solver: Option<&mut Solver>,
    m: usize,
    lower: *const f64,
    upper: *const f64,
    constraints: Constraints,
    product: TransposedProduct,
    data: *mut c_void,
) -> Status {
    let form = || {
        let jacobian = Jacobian::Product(required("product", product)?);
        Ok(Form::Nonlinear(required("constraints", constraints)?, jacobian, data))
    };
    // SAFETY: the header's rule for pointers.
    unsafe { add(solver, (m, lower, upper), form) }
}

/// Removes all constraints. The bounds stay.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_clear_constraints(solver: Option<&mut Solver>) -> Status {
    Solver::set(solver, "constraints", |options| {
        options.constraints.clear();
        Ok(())
    })
}

/// A constraint is satisfied if it is at most `tolerance` outside its limits. The default, 0,
/// selects a relative tolerance: 1e-8 times the sum over i of |x_i * dc/dx_i|.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_constraint_tolerance(
    solver: Option<&mut Solver>,
    tolerance: f64,
) -> Status {
    Solver::set(solver, "constraint_tolerance", |options| {
        let is_legal = tolerance >= 0.0 && tolerance.is_finite();
        cg_solver::InvalidParameter::check(
            "constraint_tolerance",
            tolerance,
            is_legal,
            "finite and at least 0",
        )
        .map_err(Verdict::invalid)?;
        options.constraint_tolerance = (tolerance > 0.0).then_some(tolerance);
        Ok(())
    })
}

/// The largest amount by which any constraint is outside its limits at the result of the last
/// solve, or NAN if that solve evaluated no point.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_violation(solver: Option<&Solver>) -> f64 {
    solver.and_then(|solver| solver.results.as_ref()).map_or(f64::NAN, |results| results.violation)
}

/// Copies the Lagrange multipliers of the last solve, one for each of the m constraints in the
/// order in which they were added. In the variables that are not on a bound, the gradient of f is
/// the sum of each multiplier times its constraint's gradient. So a multiplier is >= 0 if the lower
/// limit is active, and <= 0 if the upper limit is active.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_multipliers(
    solver: Option<&mut Solver>,
    m: usize,
    multipliers: *mut f64,
) -> Status {
    let Some(solver) = solver else { return Status::CgsInvalidArgument };
    let missing =
        || Verdict::invalid("there are no multipliers until a solve has evaluated a point");
    let known = solver.results.as_ref().map(|results| &results.multipliers).ok_or_else(missing);
    // SAFETY: the header's rule for pointers.
    solver.report(
        known.and_then(|known| unsafe { pointers::write("multipliers", m, multipliers, known) }),
    )
}
