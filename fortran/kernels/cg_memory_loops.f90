!> The default method's passes on one chunk, which stays in cache meanwhile. Compiled four times, as cg_pair_loops is.
module cg_memory_loops
   use cg_kinds, only: wp
   use cg_memory_vectors, only: memory_layout, memory_pass, lanes => memory_lanes, memory_chunk, measure_pairs, &
                                store_pair, combine_pairs, vector_diagonal, vector_evidence, vectors_before_pairs, &
                                member_s, member_y, total_largest, total_gd, total_gg, total_gy, total_yy, total_dy, &
                                total_dd, total_scaled_dd, total_scaled_yy, total_fixed
   use cg_pair_loops, only: stored, stored_vectors, store_scaled, add_pair_products, add_combination, learn_diagonal
   use cg_vectors, only: vectors, column_x, column_g, column_d, column_kept_x
   implicit none (type, external)
   private
   public :: run_memory_chunk

   integer, parameter :: half = lanes/2  !< Sums of doubles take this many lanes, so that they stay in registers

contains

   subroutine run_memory_chunk(pass, layout, v, from, groups, weights, g, x, totals)
      type(memory_pass), intent(in) :: pass
      type(memory_layout), intent(in) :: layout
      type(vectors), intent(in) :: v
      integer, intent(in) :: from    !< The chunk's first row
      integer, intent(in) :: groups  !< Its length, in groups of lanes
      real(wp), intent(in) :: weights(0:pass%pairs)
      real(wp), intent(in) :: g(lanes*groups)     !< The chunk of the caller's gradient
      real(wp), intent(inout) :: x(lanes*groups)  !< The chunk of the caller's point
      real(wp), intent(inout) :: totals(total_fixed + 2*pass%pairs)
      real(stored), pointer, contiguous :: all(:, :)
      integer :: to

      all => stored_vectors(v, layout)
      to = from + lanes*groups - 1
      select case (pass%task)
      case (measure_pairs)
         call measure_chunk(pass, all, from, groups, g, v%work(from:to, column_g), v%work(from:to, column_d), totals)
      case (store_pair)
         call store_chunk(pass, v, all, from, groups, weights, g, totals)
      case (combine_pairs)
         call add_combination(lanes*groups, all, from, member_s, pass%pairs, weights, -pass%gamma, &
                              v%work(from:to, column_d))
         call place_trial(2*groups, pass%step, v%work(from:to, column_x), v%work(from:to, column_g), &
                          v%work(from:to, column_d), x, totals)
      case default
         call descend_chunk(pass, lanes*groups, v%work(from:to, column_g), all(from:to, vector_diagonal), &
                            v%work(from:to, column_d))
         call place_trial(2*groups, 0.0_wp, v%work(from:to, column_x), v%work(from:to, column_g), &
                          v%work(from:to, column_d), x, totals)
      end select
   end subroutine run_memory_chunk

   pure subroutine measure_chunk(pass, all, from, groups, g, g0, d, totals)
      type(memory_pass), intent(in) :: pass
      real(stored), intent(in), contiguous :: all(:, :)
      integer, intent(in) :: from, groups
      real(wp), intent(in), dimension(lanes*groups) :: g, g0, d
      real(wp), intent(inout) :: totals(total_fixed + 2*pass%pairs)
      real(wp) :: y(memory_chunk), largest_g, largest_y

      call add_step_products(2*groups, pass%scale, g, g0, d, y, largest_g, largest_y, totals)
      totals(total_largest) = max(totals(total_largest), largest_g)
      if (pass%has_diagonal) then
         call add_scaled_products(groups, d, y, all(from:from + lanes*groups - 1, vector_diagonal), totals)
      end if
      call add_pair_products(groups, all, from, member_s, pass%pairs, g, largest_g, totals(total_fixed + 1:))
      call add_pair_products(groups, all, from, member_s, pass%pairs, y, largest_y, &
                             totals(total_fixed + pass%pairs + 1:))
   end subroutine measure_chunk

   subroutine store_chunk(pass, v, all, from, groups, weights, g, totals)
      type(memory_pass), intent(in) :: pass
      type(vectors), intent(in) :: v
      real(stored), intent(inout), contiguous :: all(:, :)
      integer, intent(in) :: from, groups
      real(wp), intent(in) :: weights(0:pass%pairs), g(lanes*groups)
      real(wp), intent(inout) :: totals(total_fixed + 2*pass%pairs)
      real(wp) :: y(memory_chunk), d(memory_chunk), largest
      integer :: m, to, pair

      m = lanes*groups
      to = from + m - 1
      if (abs(pass%fraction) > 0) then
         call keep_iterate(m, pass%step, v%work(from:to, column_x), v%work(from:to, column_d), &
                           v%work(from:to, column_kept_x))
      end if
      call move_origin(m, pass, g, v%work(from:to, column_x), v%work(from:to, column_g), v%work(from:to, column_d), &
                       d, y)
      if (pass%slot > 0) then
         pair = vectors_before_pairs + 2*(pass%slot - 1)
         call store_scaled(m, pass%s_factor*pass%step, d, all(from:to, pair + member_s))
         call store_scaled(m, pass%y_factor, y, all(from:to, pair + member_y))
      end if
      if (pass%learns) then
         if (.not. pass%has_diagonal) all(from:to, vector_diagonal) = 1
         if (.not. pass%has_diagonal) all(from:to, vector_evidence) = 0
         call learn_diagonal(m, pass, d, y, all(from:to, vector_diagonal), all(from:to, vector_evidence))
      end if

      call add_combination(m, all, from, member_y, pass%pairs, weights, 1.0_wp, v%work(from:to, column_d))
      if (pass%uses_diagonal) call apply_diagonal(m, all(from:to, vector_diagonal), v%work(from:to, column_d))
      largest = largest_in(groups, v%work(from:to, column_d))
      call add_pair_products(groups, all, from, member_y, pass%pairs, v%work(from:to, column_d), largest, &
                             totals(total_fixed + 1:))
   end subroutine store_chunk

   pure subroutine add_step_products(groups, scale, g, g0, d, y, largest_g, largest_y, totals)
      integer, intent(in) :: groups
      real(wp), intent(in) :: scale, g(half, groups), g0(half, groups), d(half, groups)
      real(wp), intent(out) :: y(half, groups), largest_g, largest_y
      real(wp), intent(inout) :: totals(total_fixed)
      real(wp) :: sums(half, 7), new
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd private(new)
         do l = 1, half
            new = scale*g(l, i)
            y(l, i) = new - g0(l, i)
            sums(l, 1) = max(sums(l, 1), abs(g(l, i)))
            sums(l, 2) = max(sums(l, 2), abs(y(l, i)))
            sums(l, 3) = sums(l, 3) + new*d(l, i)
            sums(l, 4) = sums(l, 4) + new*new
            sums(l, 5) = sums(l, 5) + new*y(l, i)
            sums(l, 6) = sums(l, 6) + y(l, i)*y(l, i)
            sums(l, 7) = sums(l, 7) + d(l, i)*y(l, i)
         end do
      end do
      largest_g = max(sums(1, 1), sums(2, 1), sums(3, 1), sums(4, 1))
      largest_y = max(sums(1, 2), sums(2, 2), sums(3, 2), sums(4, 2))
      call add_lanes(sums(:, 3), totals(total_gd))
      call add_lanes(sums(:, 4), totals(total_gg))
      call add_lanes(sums(:, 5), totals(total_gy))
      call add_lanes(sums(:, 6), totals(total_yy))
      call add_lanes(sums(:, 7), totals(total_dy))
   end subroutine add_step_products

   pure subroutine add_scaled_products(groups, d, y, diagonal, totals)
      integer, intent(in) :: groups
      real(wp), intent(in) :: d(lanes, groups), y(lanes, groups)
      real(stored), intent(in) :: diagonal(lanes, groups)
      real(wp), intent(inout) :: totals(total_fixed)
      real(wp) :: sums(lanes, 2)
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            sums(l, 1) = sums(l, 1) + d(l, i)*d(l, i)/real(diagonal(l, i), wp)
            sums(l, 2) = sums(l, 2) + y(l, i)*y(l, i)*real(diagonal(l, i), wp)
         end do
      end do
      call add_lanes(sums(:half, 1) + sums(half + 1:, 1), totals(total_scaled_dd))
      call add_lanes(sums(:half, 2) + sums(half + 1:, 2), totals(total_scaled_yy))
   end subroutine add_scaled_products

   pure subroutine keep_iterate(m, step, x, d, iterate)
      integer, intent(in) :: m
      real(wp), intent(in) :: step, x(m), d(m)
      real(wp), intent(out) :: iterate(m)
      iterate = x + step*d
   end subroutine keep_iterate

   !> The direction's column gives way to the gradient at the new origin.
   pure subroutine move_origin(m, pass, g, x, g0, column, d, y)
      integer, intent(in) :: m
      type(memory_pass), intent(in) :: pass
      real(wp), intent(in) :: g(m)
      real(wp), intent(inout) :: x(m), g0(m), column(m)
      real(wp), intent(out) :: d(m), y(m)
      real(wp) :: step, new
      integer :: i

      step = pass%step + pass%fraction*pass%step
      !$omp simd private(new)
      do i = 1, m
         new = pass%scale*g(i)
         d(i) = column(i)
         y(i) = new - g0(i)
         x(i) = x(i) + step*d(i)
         g0(i) = new + pass%fraction*y(i)
         column(i) = g0(i)
      end do
   end subroutine move_origin

   pure subroutine apply_diagonal(m, diagonal, r)
      integer, intent(in) :: m
      real(stored), intent(in) :: diagonal(m)
      real(wp), intent(inout) :: r(m)
      r = r*real(diagonal, wp)
   end subroutine apply_diagonal

   pure subroutine descend_chunk(pass, m, g0, diagonal, d)
      type(memory_pass), intent(in) :: pass
      integer, intent(in) :: m
      real(wp), intent(in) :: g0(m)
      real(stored), intent(in) :: diagonal(m)
      real(wp), intent(out) :: d(m)

      d = -pass%gamma*g0
      if (pass%uses_diagonal) d = d*real(diagonal, wp)
   end subroutine descend_chunk

   pure subroutine place_trial(groups, step, x, g0, d, trial, totals)
      integer, intent(in) :: groups
      real(wp), intent(in) :: step, x(half, groups), g0(half, groups), d(half, groups)
      real(wp), intent(out) :: trial(half, groups)
      real(wp), intent(inout) :: totals(total_fixed)
      real(wp) :: sums(half, 2)
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd
         do l = 1, half
            trial(l, i) = x(l, i) + step*d(l, i)
            sums(l, 1) = sums(l, 1) + g0(l, i)*d(l, i)
            sums(l, 2) = sums(l, 2) + d(l, i)*d(l, i)
         end do
      end do
      call add_lanes(sums(:, 1), totals(total_gd))
      call add_lanes(sums(:, 2), totals(total_dd))
   end subroutine place_trial

   pure real(wp) function largest_in(groups, values) result(largest)
      integer, intent(in) :: groups
      real(wp), intent(in) :: values(lanes, groups)
      real(wp) :: by_lane(lanes)
      integer :: i, l

      by_lane = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            by_lane(l) = max(by_lane(l), abs(values(l, i)))
         end do
      end do
      by_lane(:half) = max(by_lane(:half), by_lane(half + 1:))
      largest = max(by_lane(1), by_lane(2), by_lane(3), by_lane(4))
   end function largest_in

   pure subroutine add_lanes(by_lane, total)
      real(wp), intent(in) :: by_lane(half)
      real(wp), intent(inout) :: total
      total = total + ((by_lane(1) + by_lane(3)) + (by_lane(2) + by_lane(4)))
   end subroutine add_lanes

end module cg_memory_loops
