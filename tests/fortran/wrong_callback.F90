! Compiles as it is. With any one of the macros below, it must not.
module callbacks
  use, intrinsic :: iso_c_binding
  use vineq
  implicit none
contains
  integer(c_int32_t) function raw(n, x, f, user) bind(C)
#ifdef RAW_BY_REFERENCE
    integer(c_int32_t) :: n
#else
    integer(c_int32_t), value :: n
#endif
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f(n)
    type(c_ptr), value :: user
    f = x
    raw = 0
  end function

  subroutine friendly(x, f, data, flag)
#if defined SINGLE_PRECISION
    real(c_float), intent(in) :: x(:)
#elif defined EXPLICIT_SHAPE
    real(c_double), intent(in) :: x(2)
#else
    real(c_double), intent(in) :: x(:)
#endif
    real(c_double), intent(out) :: f(:)
    class(*), intent(inout) :: data
    integer, intent(inout) :: flag
    f = x
  end subroutine

  subroutine set(solver)
    type(vineq_solver), intent(inout) :: solver
    integer(c_int32_t) :: status
    status = vineq_set_function(solver%handle(), raw, c_null_ptr)
    call solver%set_function(friendly)
#if defined RAW_OF_ANOTHER_KIND
    status = vineq_set_progress(solver%handle(), raw, c_null_ptr)
#elif defined OF_ANOTHER_KIND
    call solver%set_dense_jacobian(friendly)
#endif
  end subroutine
end module
