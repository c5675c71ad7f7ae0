!> The default method's passes on one chunk, which stays in cache meanwhile. Compiled four times, as cg_pair_loops is.
module cg_memory_loops
   use cg_kinds, only: wp
   use cg_box_loops, only: measure_in_box, move_in_box, project, place_in_box, add_lanes
   use cg_diagonal_loops, only: learn_diagonal, add_y_shares
   use cg_loops, only: place_along
   use cg_memory_vectors, only: memory_layout, memory_pass, lanes => memory_lanes, memory_chunk, measure_pairs, &
                                store_pair, store_pair_in_box, reduce_gradient, vector_diagonal, vector_evidence, &
                                vectors_before_pairs, member_s, member_y, total_largest, total_gd, total_gg, total_gy, &
                                total_yy, total_dy, total_dd, total_fixed
   use cg_pair_loops, only: stored, stored_vectors, store_scaled, add_pair_products, combine_members
   use cg_vectors, only: vectors, half => lanes, column_x, column_g, column_d, column_kept_x, column_lower, &
                         column_upper, column_projected
   implicit none (type, external)
   private
   public :: run_memory_chunk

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
      real(stored) :: total(memory_chunk)
      real(wp), dimension(memory_chunk) :: chord, y, projected
      real(wp) :: largest, unit
      integer :: m, to

      all => stored_vectors(v, layout)
      m = lanes*groups
      to = from + m - 1
      select case (pass%task)
      case (measure_pairs)
         if (v%is_bounded) then
            call measure_in_box(2*groups, pass, g, v%work(from:to, column_x), v%work(from:to, column_g), &
                                v%work(from:to, column_d), v%work(from:to, column_lower), &
                                v%work(from:to, column_upper), v%work(from:to, column_projected), totals)
         else
            call add_step_products(2*groups, pass%scale, g, v%work(from:to, column_g), v%work(from:to, column_d), &
                                   largest, totals)
            call add_pair_products(groups, all, from, member_s, pass%pairs, g, largest, totals(total_fixed + 1:))
         end if

      case (store_pair)
         if (abs(pass%fraction) > 0) call place_along(v, from, m, pass%step, v%work(from:to, column_kept_x))
         call move_origin(m, pass, g, v%work(from:to, column_d), v%work(from:to, column_x), &
                          v%work(from:to, column_g), y)
         if (pass%slot > 0) call store_and_learn(v%work(from:to, column_d))
         call reduce(v%work(from:to, column_g))

      case (store_pair_in_box)
         if (abs(pass%fraction) > 0) call place_along(v, from, m, pass%step, v%work(from:to, column_kept_x))
         call move_in_box(m, pass, g, v%work(from:to, column_d), v%work(from:to, column_lower), &
                          v%work(from:to, column_upper), v%work(from:to, column_x), v%work(from:to, column_g), &
                          chord, y, projected)
         if (pass%slot > 0) call store_and_learn(chord)
         call add_pair_products(groups, all, from, member_s, pass%pairs, projected, largest_in(groups, projected), &
                                totals(total_fixed + 1:))
         call add_pair_products(groups, all, from, member_s, pass%pairs, y, largest_in(groups, y), &
                                totals(total_fixed + pass%pairs + 1:))

      case (reduce_gradient)
         if (v%is_bounded) then
            call project(m, v%work(from:to, column_g), v%work(from:to, column_x), v%work(from:to, column_lower), &
                         v%work(from:to, column_upper), projected)
            call reduce(projected)
         else
            call reduce(v%work(from:to, column_g))
         end if

      case default
         call combine_members(m, all, from, member_s, pass%pairs, weights, total, unit)
         if (v%is_bounded) then
            call finish_direction(m, pass%gamma, unit, total, v%work(from:to, column_d))
            call place_in_box(2*groups, pass%step, v%work(from:to, column_x), v%work(from:to, column_g), &
                              v%work(from:to, column_lower), v%work(from:to, column_upper), &
                              v%work(from:to, column_d), x, totals)
         else
            call finish_and_place(groups, pass, unit, total, v%work(from:to, column_x), v%work(from:to, column_g), &
                                  v%work(from:to, column_d), x, totals)
         end if
      end select

   contains

      subroutine store_and_learn(d)
         real(wp), intent(in) :: d(m)
         integer :: pair

         pair = vectors_before_pairs + 2*(pass%slot - 1)
         call store_scaled(m, pass%s_factor*pass%step, d, all(from:to, pair + member_s))
         call store_scaled(m, pass%y_factor, y, all(from:to, pair + member_y))
         if (pass%learns) then
            call learn_diagonal(groups, pass, all(from:to, pair + member_s), all(from:to, pair + member_y), &
                                all(from:to, vector_diagonal), all(from:to, vector_evidence), totals)
         else if (pass%weighs) then
            call add_y_shares(groups, pass, all(from:to, pair + member_y), all(from:to, vector_diagonal), totals)
         end if
      end subroutine store_and_learn

      subroutine reduce(gradient)
         real(wp), intent(in) :: gradient(m)

         call combine_members(m, all, from, member_y, pass%pairs, weights, total, unit)
         if (pass%uses_diagonal) then
            call scaled_residual(groups, gradient, unit, total, all(from:to, vector_diagonal), &
                                 v%work(from:to, column_d), largest)
         else
            call residual(groups, gradient, unit, total, v%work(from:to, column_d), largest)
         end if
         call add_pair_products(groups, all, from, member_y, pass%pairs, v%work(from:to, column_d), largest, &
                                totals(total_fixed + 1:))
      end subroutine reduce

   end subroutine run_memory_chunk

   pure subroutine add_step_products(groups, scale, g, g0, d, largest, totals)
      integer, intent(in) :: groups
      real(wp), intent(in) :: scale, g(half, groups), g0(half, groups), d(half, groups)
      real(wp), intent(out) :: largest
      real(wp), intent(inout) :: totals(total_fixed)
      real(wp) :: sums(half, 6), new, y
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd private(new, y)
         do l = 1, half
            new = scale*g(l, i)
            y = new - g0(l, i)
            sums(l, 1) = max(sums(l, 1), abs(g(l, i)))
            sums(l, 2) = sums(l, 2) + new*d(l, i)
            sums(l, 3) = sums(l, 3) + new*new
            sums(l, 4) = sums(l, 4) + new*y
            sums(l, 5) = sums(l, 5) + y*y
            sums(l, 6) = sums(l, 6) + d(l, i)*y
         end do
      end do
      largest = max(sums(1, 1), sums(2, 1), sums(3, 1), sums(4, 1))
      totals(total_largest) = max(totals(total_largest), largest)
      call add_lanes(sums(:, 2), totals(total_gd))
      call add_lanes(sums(:, 3), totals(total_gg))
      call add_lanes(sums(:, 4), totals(total_gy))
      call add_lanes(sums(:, 5), totals(total_yy))
      call add_lanes(sums(:, 6), totals(total_dy))
   end subroutine add_step_products

   pure subroutine move_origin(m, pass, g, d, x, g0, y)
      integer, intent(in) :: m
      type(memory_pass), intent(in) :: pass
      real(wp), intent(in) :: g(m), d(m)
      real(wp), intent(inout) :: x(m), g0(m)
      real(wp), intent(out) :: y(m)
      real(wp) :: step, new
      integer :: i

      step = pass%step + pass%fraction*pass%step
      !$omp simd private(new)
      do i = 1, m
         new = pass%scale*g(i)
         y(i) = new - g0(i)
         x(i) = x(i) + step*d(i)
         g0(i) = new + pass%fraction*y(i)
      end do
   end subroutine move_origin

   pure subroutine residual(groups, g, unit, total, r, largest)
      integer, intent(in) :: groups
      real(wp), intent(in) :: g(lanes, groups), unit
      real(stored), intent(in) :: total(lanes, groups)
      real(wp), intent(out) :: r(lanes, groups), largest
      real(wp) :: by_lane(lanes)
      integer :: i, l

      by_lane = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            r(l, i) = g(l, i) + unit*real(total(l, i), wp)
            by_lane(l) = max(by_lane(l), abs(r(l, i)))
         end do
      end do
      largest = largest_lane(by_lane)
   end subroutine residual

   pure subroutine scaled_residual(groups, g, unit, total, diagonal, r, largest)
      integer, intent(in) :: groups
      real(wp), intent(in) :: g(lanes, groups), unit
      real(stored), intent(in) :: total(lanes, groups), diagonal(lanes, groups)
      real(wp), intent(out) :: r(lanes, groups), largest
      real(wp) :: by_lane(lanes)
      integer :: i, l

      by_lane = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            r(l, i) = (g(l, i) + unit*real(total(l, i), wp))*real(diagonal(l, i), wp)
            by_lane(l) = max(by_lane(l), abs(r(l, i)))
         end do
      end do
      largest = largest_lane(by_lane)
   end subroutine scaled_residual

   pure subroutine finish_direction(m, gamma, unit, total, d)
      integer, intent(in) :: m
      real(wp), intent(in) :: gamma, unit
      real(stored), intent(in) :: total(m)
      real(wp), intent(inout) :: d(m)  !< r, and then the direction
      d = unit*real(total, wp) - gamma*d
   end subroutine finish_direction

   pure subroutine finish_and_place(groups, pass, unit, total, x, g0, d, trial, totals)
      integer, intent(in) :: groups
      type(memory_pass), intent(in) :: pass
      real(wp), intent(in) :: unit, x(lanes, groups), g0(lanes, groups)
      real(stored), intent(in) :: total(lanes, groups)
      real(wp), intent(inout) :: d(lanes, groups), totals(total_fixed)
      real(wp), intent(out) :: trial(lanes, groups)
      real(wp) :: sums(lanes, 2)
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            d(l, i) = unit*real(total(l, i), wp) - pass%gamma*d(l, i)
            trial(l, i) = x(l, i) + pass%step*d(l, i)
            sums(l, 1) = sums(l, 1) + g0(l, i)*d(l, i)
            sums(l, 2) = sums(l, 2) + d(l, i)*d(l, i)
         end do
      end do
      call add_lanes(sums(:half, 1) + sums(half + 1:, 1), totals(total_gd))
      call add_lanes(sums(:half, 2) + sums(half + 1:, 2), totals(total_dd))
   end subroutine finish_and_place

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
      largest = largest_lane(by_lane)
   end function largest_in

   pure real(wp) function largest_lane(by_lane)
      real(wp), intent(in) :: by_lane(lanes)
      real(wp) :: halved(half)

      halved = max(by_lane(:half), by_lane(half + 1:))
      largest_lane = max(halved(1), halved(2), halved(3), halved(4))
   end function largest_lane

end module cg_memory_loops
