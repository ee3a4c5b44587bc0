! A string whose ends are held at 0 and 1, with its Hessian given, measured and found.
module string
  use cg_solver
  implicit none
contains
  integer(c_int) function energy(n, x, f, g, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f, g(n)
    type(c_ptr), value :: data
    real(c_double) :: stretch(n + 1)
    stretch = [x, 1d0] - [0d0, x]
    f = sum(stretch**2) / 2
    g = stretch(:n) - stretch(2:)
    energy = merge(1, 0, c_associated(data))
  end function

  integer(c_int) function stiffness(n, x, count, values, data) bind(c)
    integer(c_size_t), value :: n, count
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: values(count)
    type(c_ptr), value :: data
    values(:size(x)) = 2
    values(n + 1:) = -1
    stiffness = merge(1, 0, c_associated(data))
  end function
end module

program sparse
  use string
  implicit none
  integer, parameter :: m = 1000
  integer(c_size_t), parameter :: n = m
  integer(c_int) :: i, way, status
  integer(c_int), parameter :: rows(*) = [(i, i = 1, m), (i, i = 2, m)], columns(*) = [(i, i = 1, m), (i, i = 1, m - 1)]
  integer, parameter :: most_calls(*) = [15, 21, 35]
  real(c_double) :: x(n)
  type(c_ptr) :: s

  s = cgs_new()
  do way = 1, 3
    if (way == 1) status = cgs_set_hessian(s, n, rows, columns, stiffness, c_null_ptr)
    if (way == 2) status = cgs_set_hessian(s, n, rows, columns, data=c_null_ptr)
    if (way == 3) status = cgs_set_find_sparsity(s, .true._c_bool)
    x = 0
    status = cgs_minimize(s, n, x, energy, c_null_ptr)
    print "(a)", cgs_message(s)
    if (status /= CGS_CONVERGED .or. abs(x(m) - m / (m + 1d0)) > 1d-6) error stop
    if (cgs_evaluations(s) > most_calls(way)) error stop
  end do
  call cgs_free(s)
end program
