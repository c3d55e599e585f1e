! The C interface as it is, with a checked callback, a c_funptr and NULL.
module raw_model
  use, intrinsic :: iso_c_binding
  use support
  implicit none
contains
  integer(c_int32_t) function raw_affine(n, x, f, user) bind(C)
    integer(c_int32_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f(n)
    type(c_ptr), value :: user
    real(c_double), pointer :: offset(:)
    call c_f_pointer(user, offset, [n])
    f = matmul(m, x) + offset
    raw_affine = 0
  end function
end module

program raw
  use raw_model
  implicit none
  real(c_double), target :: lower(3), offset(3), x(3), residual
  type(c_ptr) :: solver
  lower = 0
  offset = q
  x = 3
  call ok(vineq_create(3_c_int32_t, 1_c_int32_t, solver))
  call ok(vineq_set_function(solver, c_funloc(raw_affine), c_null_ptr))
  call ok(vineq_set_function(solver, raw_affine, c_loc(offset)))
  call ok(vineq_set_dense_jacobian(solver, VINEQ_COLUMN_MAJOR, c_null_funptr, c_null_ptr))
  call ok(vineq_set_bounds(solver, c_loc(lower), c_null_ptr))
  call ok(vineq_set_real_option(solver, 'tolerance'//c_null_char, 1e-10_c_double))
  call ok(vineq_solve(solver, x))
  call ok(vineq_get_statistic(solver, 'residual'//c_null_char, residual))
  call check(all(abs(x - answer) < 1e-9_dp) .and. residual <= 1e-10_dp, 'the answer')
  call vineq_destroy(solver)
contains
  subroutine ok(status)
    integer(c_int32_t), intent(in) :: status
    call check(status == VINEQ_OK, vineq_status_text(int(status)))
  end subroutine
end program
