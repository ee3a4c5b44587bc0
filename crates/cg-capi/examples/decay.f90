! Fits a * exp(-b t) + c to samples, with the rate b held at or above 0.
!
!     gfortran $(pkg-config --variable=fortran_module cg_solver) decay.f90 $(pkg-config --libs cg_solver)
module decay_model
  use cg_solver
  implicit none

  type :: samples
    real(c_double), allocatable :: t(:), y(:)
  end type

contains

  integer(c_int) function misfit(n, x, f, g, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f, g(n)
    type(c_ptr), value :: data
    type(samples), pointer :: seen

    call c_f_pointer(data, seen)
    associate (decay => exp(-x(2) * seen%t))
      associate (residual => x(1) * decay + x(3) - seen%y)
        f = sum(residual**2) / 2
        g = [sum(residual * decay), -x(1) * sum(residual * seen%t * decay), sum(residual)]
      end associate
    end associate
    misfit = 0
  end function
end module

program fit_decay
  use decay_model
  implicit none
  integer(c_size_t), parameter :: n = 3
  real(c_double), parameter :: truth(n) = [5.0d0, 0.7d0, 1.5d0], far = huge(1.0d0)
  type(samples), target :: seen
  real(c_double) :: x(n) = 1
  type(c_ptr) :: solver
  integer :: i, status

  seen%t = [(0.25d0 * i, i = 0, 40)]
  seen%y = truth(1) * exp(-truth(2) * seen%t) + truth(3)

  ! A setter's error is also that of the solve, so one test at the end is enough.
  solver = cgs_new()
  status = cgs_set_method(solver, "default")
  status = cgs_set_gradient_tolerance(solver, 1.0d-9)
  status = cgs_set_bounds(solver, n, [-far, 0.0d0, -far], [far, far, far])
  status = cgs_minimize(solver, n, x, misfit, c_loc(seen))
  print "(a)", cgs_message(solver)
  print "(a, 3f10.6)", "a, b, c =", x
  call cgs_free(solver)
  if (status /= CGS_CONVERGED .or. maxval(abs(x - truth)) > 1.0d-7) error stop
end program
