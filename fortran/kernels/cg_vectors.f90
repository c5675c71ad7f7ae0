!> The solver's vectors, and the description of one pass over them.
module cg_vectors
   use, intrinsic :: iso_c_binding, only: c_int
   use cg_kinds, only: wp
   implicit none (type, external)
   private
   public :: combiner, tested_column, combine_parts, largest_of_parts, sum_of_parts

   !> Element i is always summed in lane mod(i - 1, lanes), so the vector width cannot change a sum.
   integer, parameter, public :: lanes = 4
   integer, parameter, public :: chunk = 512  !< Rows whose vectors fit in the first-level cache together

   !> Columns of the work array.
   integer, parameter, public :: column_x = 1       !< The origin: the point that the search starts from
   integer, parameter, public :: column_g = 2       !< The scaled gradient there
   integer, parameter, public :: column_d = 3       !< The search direction
   integer, parameter, public :: column_kept_g = 4  !< The gradient at the fallback point
   integer, parameter, public :: column_kept_x = 5  !< The latest iterate, if the origin is not it
   integer, parameter, public :: column_restart_s = 6, column_restart_y = 7
   !> A run with bounds has no restart pair. The last of these is the projected gradient at the latest trial.
   integer, parameter, public :: column_lower = 6, column_upper = 7, column_projected = 8

   !> What a pass sums. The first slot holds a maximum instead.
   integer, parameter, public :: sum_largest = 1, sum_gd = 2, sum_dd = 3, sum_gg = 3, sum_gy = 4, sum_yy = 5
   integer, parameter, public :: sum_dy = 6, sum_gg0 = 7
   integer, parameter, public :: sum_restart_sg = 8, sum_restart_sy = 9, sum_restart_yg = 10, sum_restart_yy = 11
   integer, parameter, public :: sum_path_slope = 8, sum_chord_g0d = 9, sum_chord_dd = 10  !< Only under bounds
   integer, parameter, public :: sum_dot = 2, sum_count = 11

   integer, parameter, public :: measure_slope = 1     !< g.d and the largest |g|
   integer, parameter, public :: measure_products = 2  !< Every inner product that a rule or a restart pair may want
   integer, parameter, public :: update = 3  !< Move x, store g, build d; gives g.d and d.d
   integer, parameter, public :: place = 4   !< The caller's x = x + step d
   integer, parameter, public :: load = 5    !< target = scale * the caller's g
   integer, parameter, public :: blend = 6   !< target = keep target + weight first; gives target.second

   abstract interface
      !> For vectors that are spread over processes. Every process must come back with the same bits.
      subroutine combiner(count, maxima, values)
         import :: c_int, wp
         implicit none (type, external)
         integer(c_int), intent(in) :: count, maxima
         !> Replace the first `maxima` of these by their largest over all processes, and the rest by their sums.
         real(wp), intent(inout) :: values(count)
      end subroutine combiner
   end interface

   !> The memory that one call of the solver works on.
   type, public :: vectors
      integer :: n  !< This process's part
      integer :: threads
      logical :: allow_avx2, is_bounded
      procedure(combiner), pointer, nopass :: combine  !< Null if the vectors are whole
      real(wp), pointer, contiguous :: work(:, :)  !< Rows beyond n are zero, up to a whole group of lanes
      real(wp), pointer, contiguous :: rest(:)     !< What follows the columns in the work array
      real(wp), pointer, contiguous :: g(:)        !< The caller's gradient: only read
      real(wp), pointer, contiguous :: tested_g(:) !< The same, or under bounds its projection
      real(wp), pointer, contiguous :: x(:)        !< The caller's point: only written
   end type vectors

   type, public :: vector_pass
      integer :: task
      real(wp) :: scale = 1       !< Multiplies the caller's g
      real(wp) :: step = 0        !< x moves by step d
      real(wp) :: y_weight = 0    !< The stored gradient is g + y_weight y
      real(wp) :: beta = 0, theta = 0, gamma = 0  !< d = beta d - theta g + gamma y, plus the two columns below
      integer :: first = 0, second = 0, target = 0  !< Columns; 0 for none
      real(wp) :: first_weight = 0, second_weight = 0, keep = 0
      real(wp) :: evaluated_step = 0  !< The step at which g was evaluated
      logical :: keeps_point = .false.        !< Save x + evaluated_step d before moving
      logical :: sets_restart_pair = .false.  !< Save evaluated_step d and y before updating
      real(wp) :: trial_step = 0  !< An update also places the caller's x this far along the new d
   end type vector_pass

contains

   !> Where the origin's gradient is as a stop test sees it, once project_gradient has been called.
   pure integer function tested_column(v)
      type(vectors), intent(in) :: v
      tested_column = merge(column_projected, column_g, v%is_bounded)
   end function tested_column

   !> Every sum or maximum over the vectors ends here.
   subroutine combine_parts(v, maxima, values)
      type(vectors), intent(in) :: v
      integer, intent(in) :: maxima
      real(wp), intent(inout), contiguous :: values(:)
      if (associated(v%combine)) call v%combine(size(values), maxima, values)
   end subroutine combine_parts

   real(wp) function largest_of_parts(v, part) result(largest)
      type(vectors), intent(in) :: v
      real(wp), intent(in) :: part
      real(wp) :: values(1)

      values = part
      call combine_parts(v, 1, values)
      largest = values(1)
   end function largest_of_parts

   real(wp) function sum_of_parts(v, part) result(total)
      type(vectors), intent(in) :: v
      real(wp), intent(in) :: part
      real(wp) :: values(1)

      values = part
      call combine_parts(v, 0, values)
      total = values(1)
   end function sum_of_parts

end module cg_vectors
