! Calls every procedure of the module, with values whose effect shows that they arrived.
module bowl_model
  use cg_solver
  implicit none
  real(c_double), parameter :: stiffness(3) = [1, 10, 100]
  type(cgs_iteration) :: last

contains

  integer(c_int) function height(n, x, f, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f
    type(c_ptr), value :: data
    f = sum(stiffness * (x - 2)**2) / 2
    height = merge(1, 0, c_associated(data))
  end function

  integer(c_int) function bowl(n, x, f, g, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f, g(n)
    type(c_ptr), value :: data
    g = stiffness * (x - 2)
    bowl = height(n, x, f, data)
  end function

  integer(c_int) function divide(n, g, out, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: g(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: data
    out = g / stiffness
    divide = merge(1, 0, c_associated(data))
  end function

  integer(c_int) function watch(iteration, n, x, data) bind(c)
    type(cgs_iteration), intent(in) :: iteration
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    type(c_ptr), value :: data
    last = iteration
    watch = merge(1, 0, c_associated(data) .or. any(abs(x) > 100))
  end function

  integer(c_int) function is_low(n, x, f, g, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n), g(n)
    real(c_double), value :: f
    type(c_ptr), value :: data
    is_low = merge(1, 0, f < 30 .and. all(abs(g - stiffness * (x - 2)) < 1d-9) .and. c_associated(data))
  end function
end module

program bindings
  use bowl_model
  implicit none
  integer(c_size_t), parameter :: n = 3
  real(c_double) :: x(n), v(n), matrix(n, n), correlation(n, n)
  type(c_ptr) :: s

  s = cgs_new()
  call expect(len(cgs_version()) >= 5, "version")
  call refused(cgs_set_method(s, "hzz   "), "`hzz`")
  call refused(cgs_set_memory(s, 1001_c_size_t), "1001")
  call refused(cgs_set_gradient_tolerance(s, -1.5d0), "gradient_tolerance = -1.5")
  call refused(cgs_set_relative_gradient_tolerance(s, -2.5d0), "relative_gradient_tolerance = -2.5")
  call refused(cgs_set_value_tolerance(s, -3.5d0), "value_tolerance = -3.5")
  call refused(cgs_set_gradient_norm(s, 7), "norm = 7")
  call refused(cgs_set_max_evaluations(s, 0_c_size_t), "max_evaluations = 0")
  call refused(cgs_set_max_time(s, -4.5d0), "max_time = -4.5")
  call refused(cgs_set_max_step(s, -5.5d0), "max_step = -5.5")
  call refused(cgs_set_differences(s, 8), "formula = 8")
  call refused(cgs_set_bounds(s, n, stiffness, 11 - stiffness), "lower = 10.0, upper = 1.0")
  call refused(cgs_set_diagonal_preconditioner(s, n, 11 - stiffness), "diagonal[2] = -89")
  call refused(cgs_set_checkpoint_file(s, "bowl.checkpoint", -6.5d0), "seconds = -6.5")
  call cgs_free(s)

  s = cgs_new()
  x = 0
  call ok(cgs_check_gradient(s, n, x, bowl, c_null_ptr))
  call ok(cgs_set_costly_objective(s))
  call ok(cgs_set_memory_limit(s, 4096_c_size_t))
  call ok(cgs_minimize_by_differences(s, n, x, height, c_null_ptr))
  call expect(all(abs(x - 2) < 1d-5), "differences")
  call expect(all([cgs_is_minimum(s) == 1, cgs_checked(s) == 1]), "a checked minimum")
  call ok(cgs_covariance(s, n, x, bowl, c_null_ptr, 0.5d0, matrix, v, correlation))
  call expect(all(abs(v**2 * stiffness - 1) < 1d-4) .and. abs(matrix(3, 3) - 0.01d0) < 1d-6, "covariance")
  call ok(cgs_covariance_by_differences(s, n, x, height, c_null_ptr, 2d0, matrix, v, correlation))
  call expect(all(abs(v**2 * stiffness - 4) < 1d-3) .and. abs(sum(correlation) - 3) < 1d-3, "errordef")

  x = 0
  call ok(cgs_set_gradient_tolerance(s, 1d-6))
  call ok(cgs_set_full_memory(s))
  call ok(cgs_set_learn_scaling(s, .false._c_bool))
  call ok(cgs_set_warm_start(s, .true._c_bool))
  call ok(cgs_set_checkpoint_file(s, "bowl.checkpoint  ", 60d0))
  call ok(cgs_set_observer(s, watch, c_null_ptr))
  call ok(cgs_minimize(s, n, x, bowl, c_null_ptr))
  call expect(last%number == cgs_iterations(s), "iterations")
  call expect(last%evaluations == cgs_evaluations(s), "evaluations")
  call expect(all([cgs_is_minimum(s) == 1, cgs_checked(s) == 0]), "a given tolerance")
  call expect(abs(last%value - cgs_value(s)) < 1d-300 .and. .not. last%estimated, "value")
  call ok(cgs_gradient(s, n, v))
  call expect(abs(maxval(abs(v)) - cgs_gradient_norm(s)) < 1d-300, "gradient")
  call expect(cgs_save_error(s) == "", "saved")
  call ok(cgs_set_checkpoint_file(s, seconds=0d0))
  call ok(cgs_set_warm_start_file(s, "bowl.checkpoint"))
  v = stiffness
  call ok(cgs_inverse_hessian_times(s, n, v))
  call expect(abs(log(dot_product(v, stiffness) / sum(stiffness))) < 1, "inverse Hessian")

  x = 0
  call ok(cgs_set_method(s, "hz"))
  call ok(cgs_set_warm_start(s, .false._c_bool))
  call ok(cgs_set_observer(s, data=c_null_ptr))
  call ok(cgs_set_max_iterations(s, 2_c_size_t))
  call expect(cgs_minimize(s, n, x, bowl, c_null_ptr) == CGS_MAX_ITERATIONS, "budget")
  x = 0
  call ok(cgs_set_stop_test(s, is_low, s))
  call ok(cgs_minimize(s, n, x, bowl, c_null_ptr))
  call expect(all([cgs_value(s) > 1, cgs_value(s) < 30]), "stop test")
  call ok(cgs_set_stop_test(s, data=c_null_ptr))
  call ok(cgs_set_preconditioner(s, divide, c_null_ptr))
  call ok(cgs_minimize(s, n, x, bowl, c_null_ptr))
  call expect(cgs_minimize(s, n, x, bowl, s) == CGS_STOPPED, "data")
  call cgs_free(s)

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print "(a)", what // ": " // cgs_message(s)
    error stop
  end subroutine

  subroutine ok(status)
    integer(c_int), intent(in) :: status
    call expect(status == CGS_OK, "not ok")
  end subroutine

  subroutine refused(status, words)
    integer(c_int), intent(in) :: status
    character(*), intent(in) :: words
    call expect(status == CGS_INVALID_ARGUMENT, words)
    call expect(index(cgs_message(s), words) > 0, words)
  end subroutine
end program
