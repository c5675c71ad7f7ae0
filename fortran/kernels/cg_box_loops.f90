!> The loops that bounds add to the default method's passes. The build compiles this module a second time for AVX2.
!>
!> A search follows the path clip(x + step d). A variable is held if it is at a bound and its gradient pushes outward.
!> The projected gradient is the gradient with zeros for those. A held variable's derivative need not be finite.
!>
!> gfortran vectorises no loop in which it can move arithmetic under a choice, so the two have separate loops.
module cg_box_loops
   use cg_kinds, only: wp
   use cg_memory_vectors, only: memory_pass, memory_chunk, total_largest, total_first_bound, total_last_bound, &
                                total_gd, total_gg, total_gy, total_yy, total_dy, total_dd, total_path_slope, &
                                total_g0d, total_fixed
   use cg_vectors, only: lanes
   implicit none (type, external)
   private
   public :: measure_in_box, move_in_box, project, make_usable, clip, place_in_box, add_lanes

contains

   !> d stands for the chord from the origin to the trial, over the step; y leaves out what stayed at a bound.
   pure subroutine measure_in_box(groups, pass, g, x, g0, d, lower, upper, projected, totals)
      integer, intent(in) :: groups
      type(memory_pass), intent(in) :: pass
      real(wp), intent(in), dimension(lanes, groups) :: g, x, g0, d, lower, upper
      real(wp), intent(out) :: projected(lanes, groups)
      real(wp), intent(inout) :: totals(total_fixed)
      real(wp), dimension(lanes, memory_chunk/lanes) :: point, new, chord, onward, y
      real(wp) :: sums(lanes, 9)
      integer :: i, l

      call follow_path(lanes*groups, pass, g, x, g0, d, lower, upper, point, new, chord, onward, y)
      call project(lanes*groups, g, point, lower, upper, projected)
      sums = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            sums(l, 1) = max(sums(l, 1), abs(projected(l, i)))
            sums(l, 2) = sums(l, 2) + new(l, i)*chord(l, i)
            sums(l, 3) = sums(l, 3) + (pass%scale*projected(l, i))**2
            sums(l, 4) = sums(l, 4) + (pass%scale*projected(l, i))*y(l, i)
            sums(l, 5) = sums(l, 5) + y(l, i)*y(l, i)
            sums(l, 6) = sums(l, 6) + chord(l, i)*y(l, i)
            sums(l, 7) = sums(l, 7) + chord(l, i)*chord(l, i)
            sums(l, 8) = sums(l, 8) + new(l, i)*onward(l, i)
            sums(l, 9) = sums(l, 9) + g0(l, i)*chord(l, i)
         end do
      end do
      totals(total_largest) = max(totals(total_largest), maxval(sums(:, 1)))
      call add_lanes(sums(:, 2), totals(total_gd))
      call add_lanes(sums(:, 3), totals(total_gg))
      call add_lanes(sums(:, 4), totals(total_gy))
      call add_lanes(sums(:, 5), totals(total_yy))
      call add_lanes(sums(:, 6), totals(total_dy))
      call add_lanes(sums(:, 7), totals(total_dd))
      call add_lanes(sums(:, 8), totals(total_path_slope))
      call add_lanes(sums(:, 9), totals(total_g0d))
   end subroutine measure_in_box

   !> Gives the chord, y, and the projected gradient at the new origin.
   pure subroutine move_in_box(m, pass, g, d, lower, upper, x, g0, chord, y, projected)
      integer, intent(in) :: m
      type(memory_pass), intent(in) :: pass
      real(wp), intent(in), dimension(m) :: g, d, lower, upper
      real(wp), intent(inout), dimension(m) :: x, g0
      real(wp), intent(out), dimension(m) :: chord, y, projected
      real(wp), dimension(memory_chunk) :: point, new, onward

      call follow_path(m, pass, g, x, g0, d, lower, upper, point, new, chord, onward, y)
      x = clipped(x + (pass%step + pass%fraction*pass%step)*d, lower, upper)
      g0 = new(:m) + pass%fraction*(new(:m) - g0)
      call project(m, g0, x, lower, upper, projected)
   end subroutine move_in_box

   !> The trial, its scaled gradient, the chord to it over the step, the path's direction beyond it, and y.
   pure subroutine follow_path(m, pass, g, x, g0, d, lower, upper, point, new, chord, onward, y)
      integer, intent(in) :: m
      type(memory_pass), intent(in) :: pass
      real(wp), intent(in), dimension(m) :: g, x, g0, d, lower, upper
      real(wp), intent(out), dimension(m) :: point, new, chord, onward, y
      real(wp) :: freedom(memory_chunk)  ! Positive unless the variable stayed at a bound
      integer :: i

      do i = 1, m
         point(i) = clipped(x(i) + pass%step*d(i), lower(i), upper(i))
         new(i) = pass%scale*g(i)
         chord(i) = (point(i) - x(i))/max(pass%step, tiny(1.0_wp))
         freedom(i) = max(min(x(i) - lower(i), upper(i) - x(i)), abs(d(i)))
      end do
      call make_usable(m, point, lower, upper, new)
      y = new - g0
      onward = unless_stopped(d, point, lower, upper)
      do i = 1, m
         chord(i) = if_positive(abs(onward(i)), d(i), chord(i))
         y(i) = if_positive(freedom(i), y(i), 0.0_wp)
      end do
   end subroutine follow_path

   pure subroutine clip(m, lower, upper, point)
      integer, intent(in) :: m
      real(wp), intent(in) :: lower(m), upper(m)
      real(wp), intent(inout) :: point(m)
      point = clipped(point, lower, upper)
   end subroutine clip

   pure subroutine project(m, g, x, lower, upper, projected)
      integer, intent(in) :: m
      real(wp), intent(in), dimension(m) :: g, x, lower, upper
      real(wp), intent(out) :: projected(m)
      projected = unless_held(g, x, lower, upper)
   end subroutine project

   pure subroutine make_usable(m, x, lower, upper, g)
      integer, intent(in) :: m
      real(wp), intent(in), dimension(m) :: x, lower, upper
      real(wp), intent(inout) :: g(m)
      g = usable(g, x, lower, upper)
   end subroutine make_usable

   !> Takes from d the held variables and those that it would push out of the box, and places the trial.
   pure subroutine place_in_box(groups, step, x, g0, lower, upper, d, trial, totals)
      integer, intent(in) :: groups
      real(wp), intent(in) :: step
      real(wp), intent(in), dimension(lanes, groups) :: x, g0, lower, upper
      real(wp), intent(inout) :: d(lanes, groups), totals(total_fixed)
      real(wp), intent(out) :: trial(lanes, groups)
      real(wp), dimension(lanes, memory_chunk/lanes) :: ahead, is_still
      real(wp) :: sums(lanes, 4), room
      integer :: i, l

      call confine(lanes*groups, x, g0, lower, upper, d, ahead, is_still)
      sums = 0
      do i = 1, groups
         !$omp simd private(room)
         do l = 1, lanes
            trial(l, i) = clipped(x(l, i) + step*d(l, i), lower(l, i), upper(l, i))
            room = abs(ahead(l, i) - x(l, i))
            sums(l, 1) = max(sums(l, 1), abs(d(l, i))/(room + is_still(l, i)))
            sums(l, 2) = max(sums(l, 2), room/(abs(d(l, i)) + is_still(l, i)))
            sums(l, 3) = sums(l, 3) + g0(l, i)*d(l, i)
            sums(l, 4) = sums(l, 4) + d(l, i)*d(l, i)
         end do
      end do
      totals(total_first_bound) = max(totals(total_first_bound), maxval(sums(:, 1)))
      totals(total_last_bound) = max(totals(total_last_bound), maxval(sums(:, 2)))
      call add_lanes(sums(:, 3), totals(total_gd))
      call add_lanes(sums(:, 4), totals(total_dd))
   end subroutine place_in_box

   !> Also gives the bound that each variable is moving towards; or, if it is still, the variable itself.
   pure subroutine confine(m, x, g0, lower, upper, d, ahead, is_still)
      integer, intent(in) :: m
      real(wp), intent(in), dimension(m) :: x, g0, lower, upper
      real(wp), intent(inout) :: d(m)
      real(wp), intent(out) :: ahead(m), is_still(m)

      d = unless_stopped(d, x, lower, upper)
      d = if_released(d, g0, x, lower, upper)
      ahead = if_positive(d, upper, lower)
      ahead = if_positive(abs(d), ahead, x)
      is_still = if_positive(abs(d), 0.0_wp, 1.0_wp)
   end subroutine confine

   !> A variable leaves its bound only if f falls that way.
   elemental real(wp) function if_released(d, g, x, lower, upper) result(kept)
      real(wp), value :: d, g, x, lower, upper

      kept = merge(merge(d, 0.0_wp, g < 0), d, x <= lower)
      kept = merge(merge(kept, 0.0_wp, g > 0), kept, x >= upper)
   end function if_released

   elemental real(wp) function clipped(x, lower, upper)
      real(wp), value :: x, lower, upper
      clipped = min(max(x, lower), upper)
   end function clipped

   elemental real(wp) function if_positive(test, value, otherwise)
      real(wp), value :: test, value, otherwise
      if_positive = merge(value, otherwise, test > 0)
   end function if_positive

   !> 0 if the variable has reached the bound that it was moving towards.
   elemental real(wp) function unless_stopped(d, point, lower, upper) result(onward)
      real(wp), value :: d, point, lower, upper

      onward = merge(merge(0.0_wp, d, d < 0), d, point <= lower)
      onward = merge(merge(0.0_wp, onward, d > 0), onward, point >= upper)
   end function unless_stopped

   !> NaN stays, unless the variable is fixed.
   elemental real(wp) function unless_held(g, x, lower, upper) result(projected)
      real(wp), value :: g, x, lower, upper

      projected = merge(merge(0.0_wp, g, g > 0), g, x <= lower)
      projected = merge(merge(0.0_wp, projected, g < 0), projected, x >= upper)
      projected = merge(projected, 0.0_wp, lower < upper)
   end function unless_held

   !> 0 for a held variable's derivative that is not finite, as that of sqrt(x) at 0, which would spoil every sum.
   elemental real(wp) function usable(g, x, lower, upper)
      real(wp), value :: g, x, lower, upper
      real(wp) :: projected

      projected = unless_held(g, x, lower, upper)
      usable = merge(g, projected, abs(g) <= huge(g))
   end function usable

   pure subroutine add_lanes(by_lane, total)
      real(wp), intent(in) :: by_lane(lanes)
      real(wp), intent(inout) :: total
      total = total + ((by_lane(1) + by_lane(3)) + (by_lane(2) + by_lane(4)))
   end subroutine add_lanes

end module cg_box_loops
