! Batches, ask and tell, and slices. Each must end where the solve with a plain callback does.
module valley_model
  use cg_solver
  implicit none
  integer(c_size_t) :: largest = 0

contains

  integer(c_int) function valley(n, x, f, g, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f, g(n)
    type(c_ptr), value :: data
    real(c_double) :: bend(n - 1)
    bend = x(2:) - x(:n - 1)**2
    f = sum(10 * bend**2 + (1 - x(:n - 1))**2)
    g = [-40 * bend * x(:n - 1) - 2 * (1 - x(:n - 1)), 0.0d0] + [0.0d0, 20 * bend]
    valley = merge(1, 0, c_associated(data))
  end function

  integer(c_int) function depth(n, x, f, data) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f
    type(c_ptr), value :: data
    real(c_double) :: g(n)
    depth = valley(n, x, f, g, data)
  end function

  integer(c_int) function valleys(n, count, x, f, g, data) bind(c)
    integer(c_size_t), value :: n, count
    real(c_double), intent(in) :: x(n, count)
    real(c_double), intent(out) :: f(count), g(n, count)
    type(c_ptr), value :: data
    integer(c_size_t) :: k
    largest = max(largest, count)
    valleys = 0
    do k = 1, count
      valleys = valleys + valley(n, x(:, k), f(k), g(:, k), data)
    end do
  end function

  integer(c_int) function depths(n, count, x, f, data) bind(c)
    integer(c_size_t), value :: n, count
    real(c_double), intent(in) :: x(n, count)
    real(c_double), intent(out) :: f(count)
    type(c_ptr), value :: data
    real(c_double) :: g(n, count)
    depths = valleys(n, count, x, f, g, data)
  end function
end module

program batches
  use valley_model
  implicit none
  integer(c_size_t), parameter :: n = 5
  real(c_double) :: x(n), expected(n), f, g(n)
  real(c_double), allocatable :: points(:, :), values(:), gradients(:, :)
  integer(c_size_t) :: calls, count
  type(c_ptr) :: s
  integer :: status, unit

  s = cgs_new()
  x = 0
  status = cgs_minimize(s, n, x, valley, c_null_ptr)
  call remember()
  status = cgs_minimize_in_batches(s, n, x, valleys, c_null_ptr)
  call compare("batches", n)

  status = cgs_set_batches(s, .true._c_bool)
  status = cgs_start(s, n, x)
  do while (status == CGS_EVALUATE)
    count = cgs_batch_size(s)
    allocate(points(n, count), values(count), gradients(n, count))
    if (cgs_ask(s, n, count, points) /= CGS_OK) error stop "ask"
    status = valleys(n, count, points, values, gradients, c_null_ptr)
    if (cgs_tell_batch(s, n, x, count, values) /= CGS_INVALID_ARGUMENT) error stop "no gradients"
    status = cgs_tell_batch(s, n, x, count, values, gradients)
    deallocate(points, values, gradients)
  end do
  call compare("ask and tell in batches", n)
  status = cgs_set_batches(s, .false._c_bool)

  status = cgs_minimize_by_differences(s, n, x, depth, c_null_ptr)
  call remember()
  status = cgs_minimize_by_differences_in_batches(s, n, x, depths, c_null_ptr)
  call compare("differences in batches", n)

  ! Save and stop within the first gradient, and go on from the file for one more call.
  status = cgs_start_by_differences(s, n, x)
  do count = 1, 4
    call tell_value()
  end do
  if (cgs_save(s, "valley.checkpoint  ") /= CGS_OK) error stop "save"
  if (cgs_stop(s, n, x) /= CGS_STOPPED) error stop "stop"
  status = cgs_set_checkpoint_file(s, "valley.checkpoint", 60.0d0)
  status = cgs_start_by_differences(s, n, x)
  do while (status == CGS_EVALUATE)
    call tell_value()
  end do
  calls = calls + 1
  call compare("a saved solve", 0_c_size_t)
  status = cgs_set_checkpoint_file(s, seconds=0.0d0)
  open(newunit=unit, file="valley.checkpoint", status="old")
  close(unit, status="delete")

  status = cgs_set_resume(s, .true._c_bool)
  status = cgs_set_max_evaluations(s, 10_c_size_t)
  calls = calls - 1
  do
    status = cgs_minimize_by_differences(s, n, x, depth, c_null_ptr)
    if (status /= CGS_MAX_EVALUATIONS) exit
    calls = calls + 1
  end do
  call compare("slices", 0_c_size_t)
  call cgs_free(s)

contains

  subroutine tell_value()
    status = valley(n, x, f, g, c_null_ptr)
    status = cgs_tell(s, n, x, f)
  end subroutine

  subroutine remember()
    expected = x
    calls = cgs_evaluations(s)
    x = 0
  end subroutine

  subroutine compare(what, least_batch)
    character(*), intent(in) :: what
    integer(c_size_t), intent(in) :: least_batch
    count = cgs_evaluations(s)
    if (status /= CGS_CONVERGED .or. count /= calls .or. any(abs(x - expected) > 0) &
        .or. largest < least_batch) then
      print *, what, ": ", cgs_message(s), count, calls, largest
      error stop
    end if
    x = 0
    largest = 0
  end subroutine
end program
