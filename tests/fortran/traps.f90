! A host built with -ffpe-trap=invalid,zero,overflow, on a problem with no solution.
module hopeless
  use, intrinsic :: ieee_exceptions
  use support
  implicit none
contains
  subroutine check_traps_are_on()
    logical(4) :: halts(size(ieee_usual))
    call ieee_get_halting_mode(ieee_usual, halts)
    call check(logical(all(halts)), 'the traps are on')
  end subroutine

  subroutine always_negative(x, f, data, flag)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f(:)
    class(*), intent(inout) :: data
    integer, intent(inout) :: flag
    call check_traps_are_on()
    f = -1
  end subroutine
end module

program traps
  use hopeless
  implicit none
  type(vineq_solver) :: solver
  real(dp) :: x(3), figure
  integer(kind(VINEQ_METHOD_AUTO)) :: method
  integer :: start, status
  call solver%create(3)
  call solver%set_function(always_negative)
  call solver%set_bounds(lower=zero)
  call solver%set_option('max_iterations', 200)
  call solver%set_option('log_level', 2)
  call solver%set_log(count_lines)
  do method = VINEQ_METHOD_AUTO, VINEQ_METHOD_NONSMOOTH_DESCENT
    call solver%set_method(method)
    do start = 0, 300, 100
      x = 10.0_dp**start - 1
      call solver%solve(x, status)
      call check(status > VINEQ_OK, vineq_status_text(status)//': '//solver%message())
      call check_traps_are_on()
    end do
  end do
  figure = solver%statistic('no such figure')
  call solver%destroy()
end program
