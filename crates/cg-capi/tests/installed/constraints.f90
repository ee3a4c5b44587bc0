! Finds the point of the unit sphere that is nearest to (3, 0, 4), with each form of constraint.
module sphere_model
  use cg_solver
  implicit none
  real(c_double), parameter :: goal(3) = [3, 0, 4]

contains

  integer(c_int) function distance(n, x, f, g, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f, g(n)
    type(c_ptr), value :: data
    f = sum((x - goal)**2)
    g = 2 * (x - goal)
    distance = merge(1, 0, c_associated(data))
  end function

  integer(c_int) function radius(n, x, count, out, data) bind(c)
    integer(c_size_t), value :: n, count
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: out(count)
    type(c_ptr), value :: data
    out = sum(x**2)
    radius = merge(1, 0, c_associated(data))
  end function

  integer(c_int) function normal(n, x, count, out, data) bind(c)
    integer(c_size_t), value :: n, count
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: out(count)
    type(c_ptr), value :: data
    out = 2 * x
    normal = merge(1, 0, c_associated(data))
  end function

  integer(c_int) function weighted(n, x, m, weights, out, data) bind(c)
    integer(c_size_t), value :: n, m
    real(c_double), intent(in) :: x(n), weights(m)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: data
    out = 2 * weights(1) * x
    weighted = merge(1, 0, c_associated(data))
  end function
end module

program constraints
  use sphere_model
  implicit none
  integer(c_size_t), parameter :: n = 3, m = 1, rows(3) = 0, columns(3) = [0, 1, 2]
  real(c_double), parameter :: one(1) = 1, plane(3, 1) = reshape(goal / 5, [3, 1])
  real(c_double) :: x(n)
  type(c_ptr) :: s

  s = cgs_new()
  call solve(cgs_add_constraints(s, m, one, one, radius, normal, c_null_ptr), -4)
  call solve(cgs_add_constraints(s, m, one, one, radius, data=c_null_ptr), -4)
  call solve(cgs_add_sparse_constraints(s, m, one, one, n, rows, columns, radius, normal, c_null_ptr), -4)
  call solve(cgs_add_constraints_by_product(s, m, one, one, radius, weighted, c_null_ptr), -4)
  ! The plane that touches the sphere there has the same nearest point.
  call solve(cgs_add_linear_constraints(s, m, one, one, n, plane), -8)
  call solve(cgs_add_sparse_linear_constraints(s, m, one, one, n, rows, columns, plane(:, 1)), -8)

  call expect(cgs_add_constraints(s, m, -one, -one, radius, normal, c_null_ptr) == CGS_OK)
  call expect(cgs_minimize(s, n, x, distance, c_null_ptr) == CGS_INFEASIBLE)
  call expect(abs(cgs_violation(s) - 1) < 1d-6)
  call expect(cgs_set_constraint_tolerance(s, -1d0) == CGS_INVALID_ARGUMENT)
  call cgs_free(s)

contains

  subroutine solve(added, multiplier)
    integer(c_int), intent(in) :: added
    integer, intent(in) :: multiplier
    real(c_double) :: found(1)
    x = 1
    call expect(added == CGS_OK)
    call expect(cgs_minimize(s, n, x, distance, c_null_ptr) == CGS_CONVERGED)
    call expect(cgs_multipliers(s, m, found) == CGS_OK)
    call expect(all(abs(x - goal / 5) < 1d-6) .and. abs(found(1) - multiplier) < 1d-5)
    call expect(cgs_clear_constraints(s) == CGS_OK)
  end subroutine

  subroutine expect(holds)
    logical, intent(in) :: holds
    if (holds) return
    print "(a)", cgs_message(s)
    error stop
  end subroutine
end program
