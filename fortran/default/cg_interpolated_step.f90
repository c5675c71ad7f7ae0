!> Exact steps for one evaluation each, where f is a parabola along the line.
!>
!> The minimiser and its gradient then follow from the two ends, so the next search starts there, with neither
!> evaluated. The trace calls the distance from the iterate to that origin its slide.
module cg_interpolated_step
   use cg_kinds, only: wp
   use cg_guarded_search, only: keep_gradient
   use cg_line, only: line_state, line_accepted, line_searching, line_failed
   use cg_result, only: is_above_kept
   use cg_state, only: solver_state, search_direction
   use cg_step, only: step_products
   use cg_trial, only: trial_point, complete_products
   use cg_units, only: working_tolerance
   use cg_vectors, only: vectors, sum_largest, sum_gg, sum_gy, sum_yy
   implicit none (type, external)
   private
   public :: consider_interpolating, interpolate_origin, interpolated_gg, doubt_origin

   !> How far the values may be from the parabola that the slopes give, relative to its curvature term.
   real(wp), parameter :: largest_misfit = 1e-3_wp
   !> The minimiser lies from half to four times the step: further off, the fit's error is magnified too much.
   real(wp), parameter :: fractions(2) = [-0.5_wp, 3.0_wp]
   !> A shorter move is worth its memory traffic only on a true quadratic, where it keeps conjugacy.
   real(wp), parameter :: short_fraction = 0.01_wp, quadratic_misfit = 1e-6_wp
   real(wp), parameter :: largest_error_growth = 1e3_wp  !< Then one true gradient ends the chain
   !> Where g.g would fall by more than this, the fit's error would swamp what is left of the gradient.
   real(wp), parameter :: deepest_fall = 1e-6_wp
   real(wp), parameter :: exact_c2 = 1e-3_wp  !< So that the search evaluates the minimiser itself
   integer, parameter :: trials_before_doubt = 2  !< One trial may overshoot, but the fit after it should go down

contains

   !> Accepts the trial if the minimiser along its line can be interpolated.
   subroutine consider_interpolating(state, v, trial)
      type(solver_state), intent(inout) :: state
      type(vectors), intent(in) :: v
      type(trial_point), intent(inout) :: trial
      real(wp) :: curvature, misfit, fraction, gg
      logical :: is_quadratic

      state%default%fraction = 0
      if (.not. state%default%interpolates .or. state%line%outcome /= line_searching) return
      if (state%default%pause > 0) then
         state%default%pause = state%default%pause - 1
         return
      end if
      associate (line => state%line, point => trial%point, sums => trial%sums)
         if (point%value > min(line%origin%value, line%left%value, line%right%value)) return
         if (is_above_kept(state, trial%f)) return  ! That point needs the place that would keep this one.
         curvature = point%slope - line%origin%slope
         misfit = abs(point%value - point%step*(line%origin%slope + point%slope)/2)
         fraction = -point%slope/curvature
         if (.not. (misfit <= largest_misfit*point%step*curvature)) return
         is_quadratic = misfit <= quadratic_misfit*point%step*curvature
         if (abs(fraction) < short_fraction .and. .not. is_quadratic) return
         if (.not. (fraction > fractions(1) .and. fraction < furthest(line)) &
             .or. abs(fraction)*error_growth(state) > largest_error_growth) then
            ! One inexact step would end the conjugacy that the steps before it have kept.
            if (is_quadratic .and. state%direction%origin_is_estimated) line%c2 = min(line%c2, exact_c2)
            return
         end if
         if (max(1.0_wp, 1 + fraction)*point%step >= state%direction%path%first_bend) return
         ! The next iteration must have room to move as well.
         if (abs(fraction)*point%step*state%direction%largest > state%options%max_step/2) return
         call complete_products(state, v, trial)
         gg = sums(sum_gg) + fraction*(2*sums(sum_gy) + fraction*sums(sum_yy))
         ! The point that meets the tolerance must be evaluated.
         if (.not. gg > sums(sum_gg)*max(deepest_fall, (working_tolerance(state)/sums(sum_largest))**2)) return
         state%default%fraction = fraction
         line%outcome = line_accepted
      end associate
   end subroutine consider_interpolating

   !> Never less than for a trial that the search would take as it is, since one inexact step ends the conjugacy.
   pure real(wp) function furthest(line)
      type(line_state), intent(in) :: line
      furthest = max(fractions(2), line%first_c2/(1 - line%first_c2))
   end function furthest

   !> f can be a parabola along a line on which its gradient is not linear. The estimated slope is then wrong.
   pure subroutine doubt_origin(state)
      type(solver_state), intent(inout) :: state

      associate (line => state%line)
         if (.not. (state%direction%origin_is_estimated .and. line%outcome == line_searching)) return
         if (line%trials < trials_before_doubt .or. line%left%step > 0) return
         if (line%right%value > line%origin%value) line%outcome = line_failed
      end associate
   end subroutine doubt_origin

   pure real(wp) function error_growth(state)
      type(solver_state), intent(in) :: state
      error_growth = merge(state%default%error_growth, 1.0_wp, abs(state%direction%origin_offset) > 0)
   end function error_growth

   !> Describes the next origin, and keeps what a return to the iterate would need.
   subroutine interpolate_origin(state, v, new)
      type(solver_state), intent(inout) :: state
      type(vectors), intent(in) :: v
      type(search_direction), intent(inout) :: new

      associate (step => state%step, fraction => state%default%fraction)
         new%origin_is_estimated = .true.
         new%origin_offset = fraction*step%alpha
         new%f = state%f + (new%origin_offset*step%gd/2)/state%scale
         new%gg = interpolated_gg(step, fraction)
         state%default%error_growth = abs(fraction)*error_growth(state) + 1 + fraction
      end associate
      call keep_gradient(state, v, (state%f))
   end subroutine interpolate_origin

   pure real(wp) function interpolated_gg(step, fraction)
      type(step_products), intent(in) :: step
      real(wp), intent(in) :: fraction
      interpolated_gg = step%gg
      if (abs(fraction) > 0) interpolated_gg = step%gg + fraction*(2*step%gy + fraction*step%yy)
   end function interpolated_gg

end module cg_interpolated_step
