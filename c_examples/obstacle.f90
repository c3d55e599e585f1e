! A membrane stretched over a ball: u >= psi on a square, and -Laplace(u) = 0 wherever u > psi.
! The problem has a radial solution in closed form, which gives the boundary values and the error.
module membrane
  use vineq
  implicit none
  integer, parameter :: dp = vineq_real

  ! F(u) = A u - b, with A as a list of entries.
  type :: stencil
    integer, allocatable :: rows(:), columns(:)
    real(dp), allocatable :: values(:), b(:)
  end type

contains

  elemental real(dp) function ball(r)
    real(dp), intent(in) :: r
    ball = merge(sqrt(abs(1 - r**2)), -1.0_dp, r < 1)
  end function

  elemental real(dp) function exact(r)
    real(dp), intent(in) :: r
    real(dp), parameter :: contact = 0.697965148223374_dp
    exact = ball(r)
    if (r > contact) exact = ball(contact)*log(r/2)/log(contact/2)
  end function

  subroutine force(u, f, data, flag)
    real(dp), intent(in) :: u(:)
    real(dp), intent(out) :: f(:)
    class(*), intent(inout) :: data
    integer, intent(inout) :: flag
    integer :: k
    select type (a => data)
    type is (stencil)
      f = -a%b
      do k = 1, size(a%values)
        f(a%rows(k)) = f(a%rows(k)) + a%values(k)*u(a%columns(k))
      end do
    end select
  end subroutine

  subroutine stiffness(u, values, data, flag)
    real(dp), intent(in) :: u(:)
    real(dp), intent(inout) :: values(:)
    class(*), intent(inout) :: data
    integer, intent(inout) :: flag
    select type (a => data)
    type is (stencil)
      values = a%values
    end select
  end subroutine
end module

program obstacle
  use membrane
  implicit none
  integer, parameter :: m = 63, n = m*m, nnz = 5*n - 4*m
  integer, parameter :: di(5) = [0, -1, 1, 0, 0], dj(5) = [0, 0, 0, -1, 1]
  type(vineq_solver) :: solver
  type(stencil) :: a
  real(dp) :: r(n), u(n)
  integer :: i, j, k, node, last, status

  allocate (a%rows(nnz), a%columns(nnz), a%values(nnz), a%b(n))
  a%b = 0
  last = 0
  do node = 1, n
    do k = 1, 5
      i = mod(node - 1, m) + 1 + di(k)
      j = (node - 1)/m + 1 + dj(k)
      if (k == 1) r(node) = radius(i, j)
      if (min(i, j) < 1 .or. max(i, j) > m) then
        a%b(node) = a%b(node) + exact(radius(i, j))
      else
        last = last + 1
        a%rows(last) = node
        a%columns(last) = i + m*(j - 1)
        a%values(last) = merge(4, -1, k == 1)
      end if
    end do
  end do

  call solver%create(n)
  call solver%set_function(force)
  call solver%set_sparse_jacobian(VINEQ_COO, a%rows, a%columns, stiffness)
  call solver%set_bounds(lower=ball(r))
  call solver%set_option('tolerance', 1e-10_dp)
  u = 0
  call solver%solve(u, status, data=a)
  if (status /= VINEQ_OK) then
    print '(a)', solver%message()
    error stop
  end if
  print '(i0, " of ", i0, " nodes touch the ball")', count(u - ball(r) < 1e-8_dp), n
  print '("Largest error against the exact solution: ", f7.5)', maxval(abs(u - exact(r)))

contains

  real(dp) function radius(i, j)
    integer, intent(in) :: i, j
    radius = norm2(4*real([i, j], dp)/(m + 1) - 2)
  end function
end program
