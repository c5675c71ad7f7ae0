!> The default direction with memory: limited-memory BFGS on a diagonal, in three passes over the vectors.
!>
!> Nocedal's (1980) two loops need only the products s_i.y_j besides s_i.g and y_i.r, so they run on a small table:
!>   measure_pairs, at the trial, takes each s with g and y;
!>   the first loop gives a, and store_pair takes r = D (g - Y a) and each y with r;
!>   the second loop gives c, and combine_pairs makes d = -(gamma r + S c).
!> Whatever the table holds, the matrix is positive definite.
module cg_memory
   use, intrinsic :: iso_fortran_env, only: int64
   use cg_kinds, only: wp, is_finite
   use cg_archive, only: archive, field
   use cg_memory_passes, only: run_memory_pass, totals_length, store_diagonal
   use cg_memory_vectors, only: memory_layout, memory_pass, vectors_length, measure_pairs, store_pair, combine_pairs, &
                                descend, stored_exponent, total_largest, total_gd, total_gg, total_gy, total_yy, &
                                total_dy, total_dd, total_scaled_dd, total_scaled_yy, total_fixed
   use cg_scaling, only: diagonal_scaling, learn_scaling, initial_scale, archive_scaling
   use cg_step, only: step_products
   use cg_vectors, only: vectors, sum_largest, sum_gd, sum_gg, sum_gy, sum_yy, sum_dy, sum_count
   implicit none (type, external)
   private
   public :: lay_out_memory, memory_length, table_start, measure_with_memory, remember_step, memory_direction
   public :: scaled_descent, take_diagonal, archive_memory

   !> The table has a row for each slot, and these columns; then a column for each slot, with s_older.y_newer.
   integer, parameter :: s_unit = 1, y_unit = 2  !< A pair is its stored vectors times these
   integer, parameter :: s_with_g = 3, s_with_y = 4, coefficient = 5, weight = 6
   integer, parameter, public :: lasting_columns = y_unit, columns_before_products = weight

   type, public :: limited_memory
      type(memory_layout) :: layout
      integer(int64) :: table_start = 0
      integer :: pairs = 0   !< They fill the slots from the first, and then replace the oldest
      integer :: newest = 0
      type(diagonal_scaling) :: scaling
   end type limited_memory

contains

   pure subroutine lay_out_memory(memory, n, rows)
      type(limited_memory), intent(inout) :: memory
      integer, intent(in) :: n, rows

      memory%layout%rows = rows
      memory%layout%totals_start = vectors_length(memory%layout)
      memory%table_start = memory%layout%totals_start + totals_length(n, memory%layout%slots)
   end subroutine lay_out_memory

   pure integer(int64) function memory_length(memory)
      type(limited_memory), intent(in) :: memory
      memory_length = table_start(memory, columns_before_products + memory%layout%slots + 1)
   end function memory_length

   !> Each column begins with a spare element, which the passes use.
   pure integer(int64) function table_start(memory, column)
      type(limited_memory), intent(in) :: memory
      integer, intent(in) :: column
      table_start = memory%table_start + (memory%layout%slots + 1_int64)*(column - 1)
   end function table_start

   subroutine attach_table(memory, v, table)
      type(limited_memory), intent(in) :: memory
      type(vectors), intent(in) :: v
      real(wp), pointer, contiguous, intent(out) :: table(:, :)

      associate (slots => memory%layout%slots)
         table(0:slots, 1:columns_before_products + slots) => v%rest(memory%table_start + 1:)
      end associate
   end subroutine attach_table

   subroutine measure_with_memory(memory, v, scale, step, sums)
      type(limited_memory), intent(inout) :: memory
      type(vectors), intent(in) :: v
      real(wp), intent(in) :: scale, step
      real(wp), intent(out) :: sums(sum_count)
      real(wp), pointer, contiguous :: table(:, :), totals(:)
      integer :: j

      call attach_table(memory, v, table)
      call run_memory_pass(v, memory%layout, memory_pass(measure_pairs, memory%pairs, scale=scale, step=step, &
                                                         has_diagonal=memory%scaling%is_stored), &
                           table(:, weight), totals)
      sums = 0
      sums([sum_largest, sum_gd, sum_gg, sum_gy, sum_yy, sum_dy]) = &
         totals([total_largest, total_gd, total_gg, total_gy, total_yy, total_dy])
      memory%scaling%dd = totals(total_scaled_dd)
      memory%scaling%yy = totals(total_scaled_yy)
      do j = 1, memory%pairs
         table(j, s_with_g) = table(j, s_unit)*(scale*totals(total_fixed + j))
         table(j, s_with_y) = table(j, s_unit)*totals(total_fixed + memory%pairs + j)
      end do
   end subroutine measure_with_memory

   !> Enters the step in the table, and describes the pass that stores it. One with no positive curvature is left out.
   subroutine remember_step(memory, v, step, correction, most_pairs, pass)
      type(limited_memory), intent(inout) :: memory
      type(vectors), intent(in) :: v
      type(step_products), intent(in) :: step
      real(wp), intent(in) :: correction  !< Multiplies y
      integer, intent(in) :: most_pairs
      type(memory_pass), intent(inout) :: pass
      real(wp), pointer, contiguous :: table(:, :)
      real(wp) :: sy
      integer :: j, new

      call attach_table(memory, v, table)
      do j = 1, memory%pairs
         table(j, s_with_g) = table(j, s_with_g) + pass%fraction*table(j, s_with_y)
      end do
      pass%has_diagonal = memory%scaling%is_stored
      sy = correction*step%alpha*step%dy
      if (.not. (sy > 0 .and. is_finite(sy/step%yy) .and. is_finite(step%yy))) return
      call learn_scaling(memory%scaling, step, correction, pass)

      new = memory%newest + 1
      if (memory%newest == memory%pairs .and. memory%pairs >= most_pairs) new = 1
      memory%newest = new
      memory%pairs = max(memory%pairs, new)
      pass%slot = new
      pass%s_factor = factor_for_storing(step%alpha*sqrt(step%dd))
      pass%y_factor = factor_for_storing(sqrt(step%yy))
      table(new, s_unit) = 1/pass%s_factor
      table(new, y_unit) = correction/pass%y_factor
      table(new, s_with_g) = step%alpha*(step%gd + pass%fraction*step%dy)
      table(new, s_with_y) = step%alpha*step%dy
      do j = 1, memory%pairs
         table(j, columns_before_products + new) = correction*table(j, s_with_y)
         table(new, columns_before_products + j) = correction*table(j, s_with_y)
      end do
   end subroutine remember_step

   pure real(wp) function factor_for_storing(length)
      real(wp), intent(in) :: length
      factor_for_storing = scale(1.0_wp, min(stored_exponent - exponent(length), maxexponent(length) - 2))
   end function factor_for_storing

   !> Moves the origin, builds the direction, and places the caller's x at a unit step along it.
   subroutine memory_direction(memory, v, pass, slope, dd)
      type(limited_memory), intent(in) :: memory
      type(vectors), intent(in) :: v
      type(memory_pass), intent(inout) :: pass  !< Of the task store_pair
      real(wp), intent(out) :: slope, dd
      real(wp), pointer, contiguous :: table(:, :), totals(:)
      real(wp) :: gamma

      call attach_table(memory, v, table)
      associate (k => memory%pairs, rows => size(table, 1))
         call first_loop(k, memory%newest, rows, table)
         pass%pairs = k
         pass%uses_diagonal = memory%scaling%is_used
         call run_memory_pass(v, memory%layout, pass, table(:, weight), totals)
         gamma = initial_scale(memory%scaling)
         call second_loop(k, memory%newest, rows, gamma, totals(total_fixed + 1:), table)
         call run_memory_pass(v, memory%layout, memory_pass(combine_pairs, k, step=1.0_wp, gamma=gamma), &
                              table(:, weight), totals)
      end associate
      slope = totals(total_gd)
      dd = totals(total_dd)
   end subroutine memory_direction

   !> From the newest pair to the oldest. Each row of s_with_g is s.q by the time that its turn comes.
   pure subroutine first_loop(k, newest, rows, table)
      integer, intent(in) :: k, newest, rows
      real(wp), intent(inout) :: table(0:rows - 1, columns_before_products + k)
      real(wp) :: a
      integer :: age, j, products

      do age = 0, k - 1
         j = newest - age + merge(k, 0, age >= newest)
         products = columns_before_products + j
         a = table(j, s_with_g)/table(j, products)
         table(j, coefficient) = a
         table(j, weight) = -a*table(j, y_unit)
         call add_multiple(k, -a, table(1:k, products), table(1:k, s_with_g))
      end do
   end subroutine first_loop

   !> From the oldest pair to the newest, with the column s_with_y for each y with the direction so far.
   pure subroutine second_loop(k, newest, rows, gamma, y_with_r, table)
      integer, intent(in) :: k, newest, rows
      real(wp), intent(in) :: gamma, y_with_r(k)
      real(wp), intent(inout) :: table(0:rows - 1, columns_before_products + k)
      real(wp) :: c
      integer :: age, j, products

      table(1:k, s_with_y) = gamma*(table(1:k, y_unit)*y_with_r)
      do age = k - 1, 0, -1
         j = newest - age + merge(k, 0, age >= newest)
         products = columns_before_products + j
         c = table(j, coefficient) - table(j, s_with_y)/table(j, products)
         table(j, weight) = -c*table(j, s_unit)
         call add_multiple(k, c, table(1:k, products), table(1:k, s_with_y))
      end do
   end subroutine second_loop

   pure subroutine add_multiple(k, factor, source, target)
      integer, intent(in) :: k
      real(wp), intent(in) :: factor, source(k)
      real(wp), intent(inout) :: target(k)
      target = target + factor*source
   end subroutine add_multiple

   !> d = -D g at the origin.
   subroutine scaled_descent(memory, v, slope, dd)
      type(limited_memory), intent(in) :: memory
      type(vectors), intent(in) :: v
      real(wp), intent(out) :: slope, dd
      real(wp), pointer, contiguous :: totals(:)
      type(memory_pass) :: pass
      real(wp) :: no_weights(0:0)

      pass = memory_pass(descend, uses_diagonal=memory%scaling%is_used)
      if (pass%uses_diagonal) pass%gamma = memory%scaling%unit
      call run_memory_pass(v, memory%layout, pass, no_weights, totals)
      slope = totals(total_gd)
      dd = totals(total_dd)
   end subroutine scaled_descent

   subroutine take_diagonal(memory, v, diagonal)
      type(limited_memory), intent(inout) :: memory
      type(vectors), intent(in) :: v
      real(wp), intent(in) :: diagonal(v%n)

      call store_diagonal(v, memory%layout, diagonal, memory%scaling%unit)
      memory%scaling%is_stored = .true.
      memory%scaling%is_used = .true.
   end subroutine take_diagonal

   subroutine archive_memory(store, memory)
      type(archive), intent(inout) :: store
      type(limited_memory), intent(inout) :: memory

      call field(store, "memory.pairs", memory%pairs)
      call field(store, "memory.newest", memory%newest)
      call archive_scaling(store, memory%scaling)
   end subroutine archive_memory

end module cg_memory
