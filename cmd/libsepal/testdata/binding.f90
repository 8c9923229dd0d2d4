! Tests the parts of the Fortran module that its example leaves out.
program binding
  use sepal
  implicit none
  integer(sepal_handle) :: s, r
  double precision :: a(3, 3)
  double precision, allocatable :: values(:)
  character(20) :: padded = "word"
  character(:), allocatable :: report
  integer, allocatable :: sizes(:), ranks(:)
  integer :: i

  if (len(sepal_version()) == 0) error stop "version"
  if (sepal_last_error() /= "") error stop "a message before any failure"
  call sepal_check(sepal_open(0, s))
  a = reshape([(i, i=1, 9)], [3, 3])
  call sepal_check(sepal_set_dense(s, "A", a(1:3:2, :)))
  call sepal_check(sepal_set_sparse(s, "B", 2, 3, [1], [3], [5d0]))
  call sepal_check(sepal_set_text(s, padded, padded))
  call sepal_check(sepal_run_string(s, "local sp = require 'sepal' " // &
    "sp.report { seen = { A:at(2, 1), A:at(1, 3), B:at(1, 3), #sp.param('word', '') } }"))
  call sepal_check(sepal_get_numbers(s, "seen", values))
  if (any(nint(values) /= [3, 7, 5, 4])) error stop "order, base or blanks"
  call sepal_check(sepal_unset(s, padded))

  ! The projection of x + 10 y onto bilinear functions is itself.
  call sepal_check(sepal_run_string(s, "local sp = require 'sepal' local x, y = sp.interval(0, 1, 2), sp.interval(0, 1, 2) " // &
    "local V = sp.space { sp.p1(x), sp.p1(y) } local u, v = V:trial(), V:test() " // &
    "return { r = sp.solve(V:integral(u * v), V:integral((x + 10 * y) * v), { tol = 1e-13 }) }"))
  call sepal_check(sepal_get_result(s, "r", r))
  call sepal_check(sepal_result_at(r, 1, 1, reshape([0.1d0, 0.2d0, 0.3d0, 0.4d0, 1d0, 0d0], [2, 3]), values))
  if (.not. all(abs(values - [2.1d0, 4.3d0, 1d0]) < 1d-5)) error stop "points"
  call sepal_check(sepal_result_errors(r, values))
  if (size(values) /= 1 .or. values(1) > 1d-9) error stop "errors"

  ! The load is (1, 2) ⊗ (3, 4, 5). The solution for the identity is the same, and passes to a second script as its cores.
  call sepal_check(sepal_set_vector(s, "f", [2, 3], [1, 1, 1], [1d0, 2d0, 3d0, 4d0, 5d0]))
  call sepal_check(sepal_run_string(s, "local sp = require 'sepal' " // &
    "return { r = sp.solve(sp.kron { sp.identity(2), sp.identity(3) }, f) }"))
  call sepal_check(sepal_get_result(s, "r", r))
  call sepal_check(sepal_result_sizes(r, sizes))
  call sepal_check(sepal_result_ranks(r, 1, ranks))
  call sepal_check(sepal_result_cores(r, 1, values))
  call sepal_check(sepal_set_vector(s, "u", sizes, ranks, values))
  call sepal_check(sepal_run_string(s, "require('sepal').report { entry = math.floor(u:at(2, 3) + 0.5) }"))
  call sepal_check(sepal_get_report(s, report))
  if (report /= '{"entry":10}') error stop "cores or report"

  call sepal_check(sepal_cancel(s))
  if (sepal_run_string(s, "") /= SEPAL_CANCELLED) error stop "cancel"
  if (sepal_last_error() /= "the run was cancelled") error stop "message"
end program
