//! Sparse Hessians. Without the feature `sparse` the setters exist, and refuse.

#![cfg_attr(not(feature = "sparse"), allow(dead_code, reason = "the setters store nothing"))]

use crate::handle::Solver;
use crate::options::Options;
use crate::pointers;
use crate::status::{Status, Verdict};
use std::ffi::{c_int, c_void};
use std::sync::Arc;

/// A function that writes the Hessian at x to values: one number for each of the `count` elements
/// that were given to cgs_set_hessian, in the same order. The Hessian may be indefinite, or only an
/// approximation. It returns 0 to continue.
pub type Hessian = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        count: usize,
        values: *mut f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// What the user has said about the Hessian.
#[derive(Clone)]
pub(crate) enum Knowledge {
    Search(bool),
    Elements { n: usize, elements: Arc<Vec<(usize, usize)>>, function: Hessian, data: *mut c_void },
}

/// Preconditions with a Cholesky factor of a sparse n by n Hessian. Its `count` non-zero elements
/// are at `rows[k]` and `columns[k]`. These indices start at first_index, which is 0 for C or 1 for
/// Fortran. Give one triangle or both. If an element is given twice, its values are summed.
///
/// `hessian` writes the values, and `data` is passed to it. If it is null, the values are estimated
/// by finite differences of the gradient. It must be null in a solve with constraints. The library
/// must have been built with CG_SOLVER_SPARSE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_set_hessian(
    solver: Option<&mut Solver>,
    n: usize,
    count: usize,
    rows: *const c_int,
    columns: *const c_int,
    first_index: c_int,
    hessian: Hessian,
    data: *mut c_void,
) -> Status {
    set(solver, || {
        if !(0..=1).contains(&first_index) {
            return Err(Verdict::invalid(format_args!(
                "first_index = {first_index}; it must be 0 or 1"
            )));
        }
        // SAFETY: the header's rule for pointers.
        let (rows, columns) = unsafe {
            (pointers::read("rows", count, rows)?, pointers::read("columns", count, columns)?)
        };
        let index = |name: &str, k: usize, given: c_int| {
            let index = usize::try_from(i64::from(given) - i64::from(first_index)).ok();
            index.filter(|&index| index < n).ok_or_else(|| {
                let last = n as i128 - 1 + i128::from(first_index);
                Verdict::invalid(format_args!(
                    "{name}[{k}] = {given}; it must be from {first_index} to {last}"
                ))
            })
        };
        let element = |k| Ok((index("rows", k, rows[k])?, index("columns", k, columns[k])?));
        let elements = Arc::new((0..count).map(element).collect::<Result<_, Verdict>>()?);
        Ok(Knowledge::Elements { n, elements, function: hessian, data })
    })
}

/// If `enabled` is true, the solver detects the Hessian's sparsity pattern from the gradient at the
/// start of each solve. If it is false, the solver never tries. This replaces any cgs_set_hessian.
/// If you call neither, the method of cgs_set_costly_objective tries once its rate of progress
/// suggests that this will save evaluations. Detection needs a library built with CG_SOLVER_SPARSE.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_find_sparsity(solver: Option<&mut Solver>, enabled: bool) -> Status {
    set(solver, || Ok(Knowledge::Search(enabled)))
}

fn set(solver: Option<&mut Solver>, read: impl FnOnce() -> Result<Knowledge, Verdict>) -> Status {
    Solver::set(solver, "hessian", |options: &mut Options| {
        let knowledge = read()?;
        if !cfg!(feature = "sparse") && !matches!(knowledge, Knowledge::Search(false)) {
            return Err(Verdict::invalid(
                "this library was built without sparse Hessians; configure it with -DCG_SOLVER_SPARSE=ON, \
                 or give cargo `--features sparse`",
            ));
        }
        options.hessian = Some(knowledge);
        Ok(())
    })
}

#[cfg(feature = "sparse")]
impl Knowledge {
    /// Tells `minimizer` of the pattern, for a solve on that many `variables`.
    pub fn configure(
        &self,
        minimizer: cg_solver::Minimizer,
        variables: usize,
    ) -> Result<cg_solver::Minimizer, Verdict> {
        use cg_solver::{Sparsity, sparse::Pattern};
        Ok(minimizer.hessian_sparsity(match self {
            Self::Elements { n, .. } if *n != variables => {
                let message =
                    format_args!("the Hessian was set for n = {n}, but x has n = {variables}");
                return Err(Verdict::invalid(message));
            }
            Self::Elements { n, elements, function: None, .. } => {
                Pattern::new(*n, elements.iter().copied())
                    .map_err(|error| Verdict::new(Status::CgsOutOfMemory, error))?
                    .into()
            }
            Self::Search(true) => Sparsity::Find,
            Self::Search(false) | Self::Elements { .. } => Sparsity::Never,
        }))
    }

    /// The user's function as `Run::hessian` takes it, if there is one.
    #[expect(clippy::type_complexity, reason = "it is the bound of `Run::hessian`")]
    pub fn function<'a>(
        &'a self,
        caller: &'a crate::callbacks::Caller,
    ) -> Option<impl FnMut(&[f64], &mut dyn FnMut(usize, usize, f64)) + 'a> {
        let &Self::Elements { ref elements, function: Some(function), data, .. } = self else {
            return None;
        };
        let mut values = vec![0.0; elements.len()];
        Some(move |x: &[f64], add: &mut dyn FnMut(usize, usize, f64)| {
            // SAFETY: x and values have the lengths that the function is told.
            let call = || unsafe {
                function(x.len(), x.as_ptr(), values.len(), values.as_mut_ptr(), data)
            };
            if caller.call("Hessian", call).is_ok() {
                elements
                    .iter()
                    .zip(&values)
                    .for_each(|(&(row, column), &value)| add(row, column, value));
            }
        })
    }
}
