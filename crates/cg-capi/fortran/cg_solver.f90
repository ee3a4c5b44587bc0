! The Fortran 2008 interface of cg-solver. Compile it with your program, and link libcg_solver.
! cg_solver.h documents each name. MIT OR Apache-2.0.
!
! A handle is a type(c_ptr), a length is an integer(c_size_t), and a callback is a bind(c) function
! with one of the abstract interfaces below. Strings are Fortran's own, without trailing blanks.
! Leave out an optional argument where C would pass a null pointer.
module cg_solver
  use, intrinsic :: iso_c_binding
  implicit none
  private :: c_text, text_address, text_length, copy_text, MESSAGE, SAVE_ERROR, VERSION

  ! The texts that the library returns.
  integer, parameter :: MESSAGE = 1, SAVE_ERROR = 2, VERSION = 3

  enum, bind(c)
    enumerator :: CGS_OK = 0
    enumerator :: CGS_CONVERGED = 0
    enumerator :: CGS_PRECISION_LIMIT = 1
    enumerator :: CGS_SMALL_CHANGE = 2
    enumerator :: CGS_MAX_ITERATIONS = 3
    enumerator :: CGS_MAX_EVALUATIONS = 4
    enumerator :: CGS_MAX_TIME = 5
    enumerator :: CGS_STOPPED = 6
    enumerator :: CGS_NO_PROGRESS = 7
    enumerator :: CGS_INCONSISTENT_GRADIENT = 8
    enumerator :: CGS_UNBOUNDED = 9
    enumerator :: CGS_BAD_SCALE = 10
    enumerator :: CGS_BAD_PRECONDITIONER = 11
    enumerator :: CGS_MAX_STEP_TOO_SMALL = 12
    enumerator :: CGS_KINK_MINIMUM = 13
    enumerator :: CGS_INFEASIBLE = 14
    enumerator :: CGS_EVALUATE = 15
    enumerator :: CGS_INVALID_ARGUMENT = -1
    enumerator :: CGS_BAD_START = -2
    enumerator :: CGS_OUT_OF_MEMORY = -3
    enumerator :: CGS_BAD_CHECKPOINT = -4
    enumerator :: CGS_FILE_ERROR = -5
    enumerator :: CGS_INTERNAL_ERROR = -6
    enumerator :: CGS_NO_COVARIANCE = -7

    enumerator :: CGS_MAX_NORM = 0
    enumerator :: CGS_EUCLIDEAN_NORM = 1

    enumerator :: CGS_CENTRAL = 0
    enumerator :: CGS_FORWARD = 1
  end enum

  type, bind(c) :: cgs_iteration
    integer(c_size_t) :: number, evaluations
    real(c_double) :: value, gradient_norm, step
    logical(c_bool) :: estimated
    real(c_double) :: violation
  end type

  abstract interface
    integer(c_int) function cgs_objective(n, x, f, g, data) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(out) :: f, g(n)
      type(c_ptr), value :: data
    end function

    integer(c_int) function cgs_function(n, x, f, data) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(out) :: f
      type(c_ptr), value :: data
    end function

    ! Each column of x is one point, and the same column of g is its gradient.
    integer(c_int) function cgs_batch_objective(n, count, x, f, g, data) bind(c)
      import
      integer(c_size_t), value :: n, count
      real(c_double), intent(in) :: x(n, count)
      real(c_double), intent(out) :: f(count), g(n, count)
      type(c_ptr), value :: data
    end function

    integer(c_int) function cgs_batch_function(n, count, x, f, data) bind(c)
      import
      integer(c_size_t), value :: n, count
      real(c_double), intent(in) :: x(n, count)
      real(c_double), intent(out) :: f(count)
      type(c_ptr), value :: data
    end function

    integer(c_int) function cgs_constraints(n, x, count, out, data) bind(c)
      import
      integer(c_size_t), value :: n, count
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(out) :: out(count)
      type(c_ptr), value :: data
    end function

    integer(c_int) function cgs_transposed_product(n, x, m, weights, out, data) bind(c)
      import
      integer(c_size_t), value :: n, m
      real(c_double), intent(in) :: x(n), weights(m)
      real(c_double), intent(out) :: out(n)
      type(c_ptr), value :: data
    end function

    integer(c_int) function cgs_preconditioner(n, g, out, data) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: g(n)
      real(c_double), intent(out) :: out(n)
      type(c_ptr), value :: data
    end function

    integer(c_int) function cgs_hessian(n, x, count, values, data) bind(c)
      import
      integer(c_size_t), value :: n, count
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(out) :: values(count)
      type(c_ptr), value :: data
    end function

    integer(c_int) function cgs_stop_test(n, x, f, g, data) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n), g(n)
      real(c_double), value :: f
      type(c_ptr), value :: data
    end function

    integer(c_int) function cgs_observer(iteration, n, x, data) bind(c)
      import
      type(cgs_iteration), intent(in) :: iteration
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n)
      type(c_ptr), value :: data
    end function
  end interface

  interface
    type(c_ptr) function cgs_new() bind(c)
      import
    end function

    subroutine cgs_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine

    ! Each column of a is one constraint.
    integer(c_int) function cgs_add_linear_constraints(solver, m, lower, upper, n, a) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: m, n
      real(c_double), intent(in) :: lower(m), upper(m), a(n, m)
    end function

    ! Row and column indices start at 0, as in C.
    integer(c_int) function cgs_add_sparse_linear_constraints( &
        solver, m, lower, upper, count, rows, columns, values) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: m, count
      integer(c_size_t), intent(in) :: rows(count), columns(count)
      real(c_double), intent(in) :: lower(m), upper(m), values(count)
    end function

    integer(c_int) function cgs_clear_constraints(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function cgs_set_constraint_tolerance(solver, tolerance) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance
    end function

    real(c_double) function cgs_violation(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function cgs_multipliers(solver, m, multipliers) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: m
      real(c_double), intent(out) :: multipliers(m)
    end function

    integer(c_int) function cgs_set_memory(solver, pairs) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: pairs
    end function

    integer(c_int) function cgs_set_costly_objective(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function cgs_set_full_memory(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function cgs_set_memory_limit(solver, bytes) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: bytes
    end function

    integer(c_int) function cgs_set_learn_scaling(solver, enabled) bind(c)
      import
      type(c_ptr), value :: solver
      logical(c_bool), value :: enabled
    end function

    integer(c_int) function cgs_set_gradient_tolerance(solver, tolerance) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance
    end function

    integer(c_int) function cgs_set_relative_gradient_tolerance(solver, tolerance) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance
    end function

    integer(c_int) function cgs_set_gradient_norm(solver, norm) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: norm
    end function

    integer(c_int) function cgs_set_value_tolerance(solver, tolerance) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance
    end function

    integer(c_int) function cgs_set_max_iterations(solver, iterations) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: iterations
    end function

    integer(c_int) function cgs_set_max_evaluations(solver, evaluations) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: evaluations
    end function

    integer(c_int) function cgs_set_max_time(solver, seconds) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: seconds
    end function

    integer(c_int) function cgs_set_max_step(solver, distance) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: distance
    end function

    integer(c_int) function cgs_set_differences(solver, formula) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: formula
    end function

    integer(c_int) function cgs_set_warm_start(solver, enabled) bind(c)
      import
      type(c_ptr), value :: solver
      logical(c_bool), value :: enabled
    end function

    integer(c_int) function cgs_set_resume(solver, enabled) bind(c)
      import
      type(c_ptr), value :: solver
      logical(c_bool), value :: enabled
    end function

    integer(c_int) function cgs_set_batches(solver, enabled) bind(c)
      import
      type(c_ptr), value :: solver
      logical(c_bool), value :: enabled
    end function

    integer(c_int) function cgs_set_bounds(solver, n, lower, upper) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: lower(n), upper(n)
    end function

    integer(c_int) function cgs_set_diagonal_preconditioner(solver, n, diagonal) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: diagonal(n)
    end function

    integer(c_int) function cgs_set_find_sparsity(solver, enabled) bind(c)
      import
      type(c_ptr), value :: solver
      logical(c_bool), value :: enabled
    end function

    integer(c_int) function cgs_minimize(solver, n, x, objective, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: x(n)
      procedure(cgs_objective) :: objective
    end function

    integer(c_int) function cgs_minimize_by_differences(solver, n, x, objective, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: x(n)
      procedure(cgs_function) :: objective
    end function

    integer(c_int) function cgs_minimize_in_batches(solver, n, x, objective, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: x(n)
      procedure(cgs_batch_objective) :: objective
    end function

    integer(c_int) function cgs_minimize_by_differences_in_batches( &
        solver, n, x, objective, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: x(n)
      procedure(cgs_batch_function) :: objective
    end function

    integer(c_int) function cgs_start(solver, n, x) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: x(n)
    end function

    integer(c_int) function cgs_start_by_differences(solver, n, x) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: x(n)
    end function

    integer(c_int) function cgs_stop(solver, n, x) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: x(n)
    end function

    integer(c_size_t) function cgs_batch_size(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    ! Each column of points is one point.
    integer(c_int) function cgs_ask(solver, n, count, points) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n, count
      real(c_double), intent(out) :: points(n, count)
    end function

    integer(c_int) function cgs_check_gradient(solver, n, x, objective, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n)
      procedure(cgs_objective) :: objective
    end function

    integer(c_int) function cgs_covariance(solver, n, x, objective, data, errordef, &
        matrix, errors, correlation) bind(c)
      import
      type(c_ptr), value :: solver, data
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n)
      procedure(cgs_objective) :: objective
      real(c_double), value :: errordef
      real(c_double), intent(out) :: matrix(n, n), errors(n), correlation(n, n)
    end function

    integer(c_int) function cgs_covariance_by_differences(solver, n, x, objective, data, errordef, &
        matrix, errors, correlation) bind(c)
      import
      type(c_ptr), value :: solver, data
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n)
      procedure(cgs_function) :: objective
      real(c_double), value :: errordef
      real(c_double), intent(out) :: matrix(n, n), errors(n), correlation(n, n)
    end function

    real(c_double) function cgs_value(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    real(c_double) function cgs_gradient_norm(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function cgs_gradient(solver, n, g) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      real(c_double), intent(out) :: g(n)
    end function

    integer(c_int) function cgs_is_minimum(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function cgs_checked(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_size_t) function cgs_iterations(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_size_t) function cgs_evaluations(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    integer(c_int) function cgs_inverse_hessian_times(solver, n, v) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: v(n)
    end function
  end interface

contains

  pure type(c_ptr) function text_address(solver, which)
    type(c_ptr), intent(in) :: solver
    integer, intent(in) :: which
    interface
      pure type(c_ptr) function c_message(solver) bind(c, name="cgs_message")
        import
        type(c_ptr), value :: solver
      end function
      pure type(c_ptr) function c_save_error(solver) bind(c, name="cgs_save_error")
        import
        type(c_ptr), value :: solver
      end function
      pure type(c_ptr) function c_version() bind(c, name="cgs_version")
        import
      end function
    end interface
    select case (which)
    case (MESSAGE)
      text_address = c_message(solver)
    case (SAVE_ERROR)
      text_address = c_save_error(solver)
    case default
      text_address = c_version()
    end select
  end function

  ! Each text is declared with this length. gfortran would keep a deferred length in a static
  ! variable, which threads would share.
  pure integer function text_length(solver, which)
    type(c_ptr), intent(in) :: solver
    integer, intent(in) :: which
    type(c_ptr) :: address
    interface
      pure integer(c_size_t) function strlen(string) bind(c)
        import
        type(c_ptr), value :: string
      end function
    end interface
    address = text_address(solver, which)
    text_length = 0
    if (c_associated(address)) text_length = int(strlen(address))
  end function

  integer(c_int) function cgs_set_method(solver, id) result(status)
    type(c_ptr), intent(in) :: solver
    character(*), intent(in) :: id
    interface
      integer(c_int) function in_c(solver, id) bind(c, name="cgs_set_method")
        import
        type(c_ptr), value :: solver
        character(kind=c_char), intent(in) :: id(*)
      end function
    end interface
    status = in_c(solver, c_text(id))
  end function

  integer(c_int) function cgs_set_warm_start_file(solver, path) result(status)
    type(c_ptr), intent(in) :: solver
    character(*), intent(in) :: path
    interface
      integer(c_int) function in_c(solver, path) bind(c, name="cgs_set_warm_start_file")
        import
        type(c_ptr), value :: solver
        character(kind=c_char), intent(in) :: path(*)
      end function
    end interface
    status = in_c(solver, c_text(path))
  end function

  integer(c_int) function cgs_save(solver, path) result(status)
    type(c_ptr), intent(in) :: solver
    character(*), intent(in) :: path
    interface
      integer(c_int) function in_c(solver, path) bind(c, name="cgs_save")
        import
        type(c_ptr), value :: solver
        character(kind=c_char), intent(in) :: path(*)
      end function
    end interface
    status = in_c(solver, c_text(path))
  end function

  integer(c_int) function cgs_tell(solver, n, x, f, g) result(status)
    type(c_ptr), intent(in) :: solver
    integer(c_size_t), intent(in) :: n
    real(c_double), intent(inout) :: x(n)
    real(c_double), intent(in) :: f
    real(c_double), intent(in), optional :: g(n)
    status = cgs_tell_batch(solver, n, x, 1_c_size_t, [f], g)
  end function

  integer(c_int) function cgs_tell_batch(solver, n, x, count, f, g) result(status)
    type(c_ptr), intent(in) :: solver
    integer(c_size_t), intent(in) :: n, count
    real(c_double), intent(inout) :: x(n)
    real(c_double), intent(in) :: f(count)
    real(c_double), intent(in), optional, target :: g(n, count)
    type(c_ptr) :: address
    interface
      integer(c_int) function in_c(solver, n, x, count, f, g) bind(c, name="cgs_tell_batch")
        import
        type(c_ptr), value :: solver, g
        integer(c_size_t), value :: n, count
        real(c_double), intent(inout) :: x(n)
        real(c_double), intent(in) :: f(count)
      end function
    end interface
    address = c_null_ptr
    if (present(g)) address = c_loc(g)
    status = in_c(solver, n, x, count, f, address)
  end function

  integer(c_int) function cgs_set_checkpoint_file(solver, path, seconds) result(status)
    type(c_ptr), intent(in) :: solver
    character(*), intent(in), optional :: path
    real(c_double), intent(in) :: seconds
    character(:, kind=c_char), allocatable, target :: text
    interface
      integer(c_int) function in_c(solver, path, seconds) bind(c, name="cgs_set_checkpoint_file")
        import
        type(c_ptr), value :: solver, path
        real(c_double), value :: seconds
      end function
    end interface
    if (present(path)) then
      text = c_text(path)
      status = in_c(solver, c_loc(text), seconds)
    else
      status = in_c(solver, c_null_ptr, seconds)
    end if
  end function

  integer(c_int) function cgs_set_preconditioner(solver, preconditioner, data) result(status)
    type(c_ptr), intent(in) :: solver, data
    procedure(cgs_preconditioner), optional :: preconditioner
    type(c_funptr) :: address
    interface
      integer(c_int) function in_c(solver, preconditioner, data) &
          bind(c, name="cgs_set_preconditioner")
        import
        type(c_ptr), value :: solver, data
        type(c_funptr), value :: preconditioner
      end function
    end interface
    address = c_null_funptr
    if (present(preconditioner)) address = c_funloc(preconditioner)
    status = in_c(solver, address, data)
  end function

  ! The indices start at 1. If rows and columns differ in size, the call fails as for a null columns.
  integer(c_int) function cgs_set_hessian(solver, n, rows, columns, hessian, data) result(status)
    type(c_ptr), intent(in) :: solver, data
    integer(c_size_t), intent(in) :: n
    integer(c_int), intent(in) :: rows(:), columns(:)
    procedure(cgs_hessian), optional :: hessian
    integer(c_int), allocatable, target :: copy(:)
    type(c_ptr) :: first_column
    type(c_funptr) :: address
    interface
      integer(c_int) function in_c(solver, n, count, rows, columns, first_index, hessian, data) &
          bind(c, name="cgs_set_hessian")
        import
        type(c_ptr), value :: solver, columns, data
        integer(c_size_t), value :: n, count
        integer(c_int), intent(in) :: rows(count)
        integer(c_int), value :: first_index
        type(c_funptr), value :: hessian
      end function
    end interface
    allocate(copy, source=[columns, 0_c_int])
    first_column = c_null_ptr
    if (size(rows) == size(columns)) first_column = c_loc(copy)
    address = c_null_funptr
    if (present(hessian)) address = c_funloc(hessian)
    status = in_c(solver, n, size(rows, kind=c_size_t), rows, first_column, 1_c_int, address, data)
  end function

  integer(c_int) function cgs_set_stop_test(solver, test, data) result(status)
    type(c_ptr), intent(in) :: solver, data
    procedure(cgs_stop_test), optional :: test
    type(c_funptr) :: address
    interface
      integer(c_int) function in_c(solver, test, data) bind(c, name="cgs_set_stop_test")
        import
        type(c_ptr), value :: solver, data
        type(c_funptr), value :: test
      end function
    end interface
    address = c_null_funptr
    if (present(test)) address = c_funloc(test)
    status = in_c(solver, address, data)
  end function

  integer(c_int) function cgs_set_observer(solver, observer, data) result(status)
    type(c_ptr), intent(in) :: solver, data
    procedure(cgs_observer), optional :: observer
    type(c_funptr) :: address
    interface
      integer(c_int) function in_c(solver, observer, data) bind(c, name="cgs_set_observer")
        import
        type(c_ptr), value :: solver, data
        type(c_funptr), value :: observer
      end function
    end interface
    address = c_null_funptr
    if (present(observer)) address = c_funloc(observer)
    status = in_c(solver, address, data)
  end function

  ! gfortran takes the name of a bind(c) dummy for a global one, so these avoid likely names.
  integer(c_int) function cgs_add_constraints( &
      solver, m, lower, upper, values_of, jacobian_of, data) result(status)
    type(c_ptr), intent(in) :: solver, data
    integer(c_size_t), intent(in) :: m
    real(c_double), intent(in) :: lower(m), upper(m)
    procedure(cgs_constraints) :: values_of
    procedure(cgs_constraints), optional :: jacobian_of
    type(c_funptr) :: address
    interface
      integer(c_int) function in_c( &
          solver, m, lower, upper, values_of, jacobian_of, data) &
          bind(c, name="cgs_add_constraints")
        import
        type(c_ptr), value :: solver, data
        integer(c_size_t), value :: m
        real(c_double), intent(in) :: lower(m), upper(m)
        type(c_funptr), value :: values_of, jacobian_of
      end function
    end interface
    address = c_null_funptr
    if (present(jacobian_of)) address = c_funloc(jacobian_of)
    status = in_c(solver, m, lower, upper, &
        c_funloc(values_of), address, data)
  end function

  integer(c_int) function cgs_add_sparse_constraints( &
      solver, m, lower, upper, count, rows, columns, values_of, jacobian_of, data) result(status)
    type(c_ptr), intent(in) :: solver, data
    integer(c_size_t), intent(in) :: m, count
    real(c_double), intent(in) :: lower(m), upper(m)
    integer(c_size_t), intent(in) :: rows(count), columns(count)
    procedure(cgs_constraints) :: values_of
    procedure(cgs_constraints) :: jacobian_of
    interface
      integer(c_int) function in_c( &
          solver, m, lower, upper, count, rows, columns, values_of, jacobian_of, data) &
          bind(c, name="cgs_add_sparse_constraints")
        import
        type(c_ptr), value :: solver, data
        integer(c_size_t), value :: m, count
        real(c_double), intent(in) :: lower(m), upper(m)
        integer(c_size_t), intent(in) :: rows(count), columns(count)
        type(c_funptr), value :: values_of, jacobian_of
      end function
    end interface
    status = in_c(solver, m, lower, upper, count, rows, columns, &
        c_funloc(values_of), c_funloc(jacobian_of), data)
  end function

  integer(c_int) function cgs_add_constraints_by_product( &
      solver, m, lower, upper, values_of, product_of, data) result(status)
    type(c_ptr), intent(in) :: solver, data
    integer(c_size_t), intent(in) :: m
    real(c_double), intent(in) :: lower(m), upper(m)
    procedure(cgs_constraints) :: values_of
    procedure(cgs_transposed_product) :: product_of
    interface
      integer(c_int) function in_c( &
          solver, m, lower, upper, values_of, product_of, data) &
          bind(c, name="cgs_add_constraints_by_product")
        import
        type(c_ptr), value :: solver, data
        integer(c_size_t), value :: m
        real(c_double), intent(in) :: lower(m), upper(m)
        type(c_funptr), value :: values_of, product_of
      end function
    end interface
    status = in_c(solver, m, lower, upper, &
        c_funloc(values_of), c_funloc(product_of), data)
  end function

  function cgs_message(solver) result(text)
    type(c_ptr), intent(in) :: solver
    character(text_length(solver, MESSAGE)) :: text
    call copy_text(text_address(solver, MESSAGE), text)
  end function

  ! The result is an empty string if nothing went wrong.
  function cgs_save_error(solver) result(text)
    type(c_ptr), intent(in) :: solver
    character(text_length(solver, SAVE_ERROR)) :: text
    call copy_text(text_address(solver, SAVE_ERROR), text)
  end function

  function cgs_version() result(text)
    character(text_length(c_null_ptr, VERSION)) :: text
    call copy_text(text_address(c_null_ptr, VERSION), text)
  end function

  pure function c_text(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, kind=c_char) :: c_text
    c_text = trim(text) // c_null_char
  end function

  subroutine copy_text(address, text)
    type(c_ptr), intent(in) :: address
    character(*), intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    if (len(text) == 0) return
    call c_f_pointer(address, letters, [len(text)])
    text = transfer(letters, text)
  end subroutine
end module
