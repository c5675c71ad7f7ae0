!> The loops that bounds add to the default method's passes. The build compiles this module a second time for AVX2.
!>
!> A search follows the path clip(x + step d). A variable is held if it is at a bound and its gradient pushes outward.
!> The projected gradient is the gradient with zeros for those. A held variable's derivative need not be finite.
module cg_box_loops
   use cg_kinds, only: wp
   use cg_memory_vectors, only: memory_pass, total_largest, total_first_bound, total_last_bound, total_gd, total_gg, &
                                total_gy, total_yy, total_dy, total_dd, total_path_slope, total_g0d, total_fixed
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
      real(wp) :: sums(lanes, 9), point, stopped, chord, new, y
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd private(point, stopped, chord, new, y)
         do l = 1, lanes
            point = clipped(x(l, i) + pass%step*d(l, i), lower(l, i), upper(l, i))
            stopped = is_stopped(point, d(l, i), lower(l, i), upper(l, i))
            chord = chord_of(stopped, point - x(l, i), d(l, i), pass%step)
            new = usable(pass%scale*g(l, i), point, lower(l, i), upper(l, i))
            y = free_change(new - g0(l, i), x(l, i), d(l, i), lower(l, i), upper(l, i))
            projected(l, i) = unless_held(g(l, i), point, lower(l, i), upper(l, i))
            sums(l, 1) = max(sums(l, 1), abs(projected(l, i)))
            sums(l, 2) = sums(l, 2) + new*chord
            sums(l, 3) = sums(l, 3) + (pass%scale*projected(l, i))**2
            sums(l, 4) = sums(l, 4) + (pass%scale*projected(l, i))*y
            sums(l, 5) = sums(l, 5) + y*y
            sums(l, 6) = sums(l, 6) + chord*y
            sums(l, 7) = sums(l, 7) + chord*chord
            sums(l, 8) = sums(l, 8) + new*((1 - stopped)*d(l, i))
            sums(l, 9) = sums(l, 9) + g0(l, i)*chord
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
      real(wp) :: step, point, new, change
      integer :: i

      step = pass%step + pass%fraction*pass%step
      !$omp simd private(point, new, change)
      do i = 1, m
         point = clipped(x(i) + pass%step*d(i), lower(i), upper(i))
         chord(i) = chord_of(is_stopped(point, d(i), lower(i), upper(i)), point - x(i), d(i), pass%step)
         new = usable(pass%scale*g(i), point, lower(i), upper(i))
         change = new - g0(i)
         y(i) = free_change(change, x(i), d(i), lower(i), upper(i))
         x(i) = clipped(x(i) + step*d(i), lower(i), upper(i))
         g0(i) = new + pass%fraction*change
         projected(i) = unless_held(g0(i), x(i), lower(i), upper(i))
      end do
   end subroutine move_in_box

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
      real(wp) :: sums(lanes, 4), new, room, moves
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd private(new, room, moves)
         do l = 1, lanes
            ! At a bound, the direction and the negative gradient must both point inward.
            new = d(l, i)
            new = merge(merge(max(new, 0.0_wp), 0.0_wp, g0(l, i) < 0), new, x(l, i) <= lower(l, i))
            new = merge(merge(min(new, 0.0_wp), 0.0_wp, g0(l, i) > 0), new, x(l, i) >= upper(l, i))
            d(l, i) = new
            trial(l, i) = clipped(x(l, i) + step*new, lower(l, i), upper(l, i))
            moves = merge(1.0_wp, 0.0_wp, abs(new) > 0)
            room = max(merge(upper(l, i), x(l, i), new > 0) - merge(lower(l, i), x(l, i), new < 0), 0.0_wp)
            sums(l, 1) = max(sums(l, 1), abs(new)/(room + (1 - moves)))
            sums(l, 2) = max(sums(l, 2), room/(abs(new) + (1 - moves)))
            sums(l, 3) = sums(l, 3) + g0(l, i)*new
            sums(l, 4) = sums(l, 4) + new*new
         end do
      end do
      totals(total_first_bound) = max(totals(total_first_bound), maxval(sums(:, 1)))
      totals(total_last_bound) = max(totals(total_last_bound), maxval(sums(:, 2)))
      call add_lanes(sums(:, 3), totals(total_gd))
      call add_lanes(sums(:, 4), totals(total_dd))
   end subroutine place_in_box

   elemental real(wp) function clipped(x, lower, upper)
      real(wp), value :: x, lower, upper
      clipped = min(max(x, lower), upper)
   end function clipped

   !> 1 if the variable was moving and has reached its bound; otherwise 0.
   elemental real(wp) function is_stopped(point, d, lower, upper)
      real(wp), value :: point, d, lower, upper
      is_stopped = merge(1.0_wp, 0.0_wp, merge(upper - point, merge(point - lower, 1.0_wp, d < 0), d > 0) <= 0)
   end function is_stopped

   elemental real(wp) function chord_of(stopped, move, d, step) result(chord)
      real(wp), value :: stopped, move, d, step
      chord = stopped*(move/step) + (1 - stopped)*d
   end function chord_of

   elemental real(wp) function free_change(change, x, d, lower, upper)
      real(wp), value :: change, x, d, lower, upper
      free_change = merge(change, 0.0_wp, max(min(x - lower, upper - x), abs(d)) > 0)
   end function free_change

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
