//! Sparse Hessians. Without the feature `sparse` the setters exist, and refuse.

#![cfg_attr(not(feature = "sparse"), allow(dead_code, reason = "the setters store nothing"))]

use crate::handle::Solver;
use crate::options::Options;
use crate::pointers;
use crate::status::{Status, Verdict};
use std::ffi::{c_int, c_void};
use std::sync::Arc;

/// Writes the Hessian at x to values, one for each of the `count` elements that were given to
/// cgs_set_hessian, in their order. It may be indefinite, or an approximation. Returns 0 to go on.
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

/// Preconditions with a factor of the sparse Hessian of n variables. It has `count` elements, at
/// `rows[k]` and `columns[k]`, which count from first_index: 0 as in C, or 1 as in Fortran. Give one
/// triangle or both; the values of an element that is given twice are summed. `hessian` writes their
/// values, and is given `data`. If it is null, they are measured by differences of the gradient.
/// This needs a library that was built with CG_SOLVER_SPARSE.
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

/// Whether to seek the pattern of a sparse Hessian at the start, from the gradient alone, or never.
/// It takes the place of cgs_set_hessian. If you call neither, a costly objective seeks it once the
/// progress shows that it would pay. To seek it needs a library that was built with CG_SOLVER_SPARSE.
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
