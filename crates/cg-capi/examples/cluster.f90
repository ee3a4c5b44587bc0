! Relaxes four Lennard-Jones atoms to a tetrahedron, whose energy is -6. The program keeps its own
! loop and is never called back, as with L-BFGS-B's reverse communication.
!
!     gfortran $(pkg-config --variable=fortran_module cg_solver) cluster.f90 $(pkg-config --libs cg_solver)
program cluster
  use cg_solver
  implicit none
  integer, parameter :: atoms = 4
  integer(c_size_t), parameter :: n = 3 * atoms
  real(c_double) :: x(3, atoms), g(3, atoms), f, r(3), s
  type(c_ptr) :: solver
  integer :: i, j, status

  x = reshape([0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1], shape(x))
  solver = cgs_new()
  status = cgs_start(solver, n, x)
  do while (status == CGS_EVALUATE)
    f = 0
    g = 0
    do i = 1, atoms
      do j = 1, i - 1
        r = x(:, i) - x(:, j)
        s = 1 / sum(r**2)
        f = f + 4 * (s**6 - s**3)
        g(:, i) = g(:, i) - 24 * (2 * s**7 - s**4) * r
        g(:, j) = g(:, j) + 24 * (2 * s**7 - s**4) * r
      end do
    end do
    status = cgs_tell(solver, n, x, f, g)
  end do
  print "(a)", cgs_message(solver)
  if (cgs_is_minimum(solver) == 0) error stop
  if (abs(cgs_value(solver) + 6) > 1.0d-9) error stop
  call cgs_free(solver)
end program
