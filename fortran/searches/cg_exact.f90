!> An exact search: a local minimiser along the line, found as a zero of the slope. It uses neither c1 nor c2.
!>
!> Values would place a minimiser to only half the digits, so they serve just to bracket it and to come near.
module cg_exact
   use cg_kinds, only: wp
   use cg_line, only: line_state, line_point, line_accepted, is_flat_enough
   use cg_interpolation, only: cubic_step, power_step, secant_step, midpoint, within
   implicit none (type, external)
   private
   public :: exact_search

   !> A slope below this part of the first is zero; so is the width of a bracket below this part of the step.
   real(wp), parameter :: tolerance = 1e-12_wp
   !> Where rounding puts that out of reach, the slope stops rising with the step. That is put down to rounding
   !> only at a slope this small or in a bracket this narrow, since a function that is not convex does it too.
   real(wp), parameter :: small_slope = 1e-6_wp, narrow_bracket = 1e-3_wp
   real(wp), parameter :: near_slope = 0.01_wp  !< Below this part of the first slope, fits leave values out
   real(wp), parameter :: progress = 0.7_wp     !< A trial must cut the least slope to this, or the fits are failing
   real(wp), parameter :: least_rise = 1e-3_wp  !< A rise below this part of the fall so far may be rounding
   real(wp), parameter :: wide_ratio = 100      !< Steps this far apart are bisected by their geometric mean
   integer, parameter :: last_trials = 50       !< From here on any lower point will do, rather than none

contains

   pure subroutine exact_search(line, trial)
      type(line_state), intent(inout) :: line
      type(line_point), intent(in) :: trial
      type(line_point) :: flattest
      logical :: is_low, is_gaining

      associate (left => line%left, right => line%right)
         is_low = trial%value <= left%value + least_rise*(line%origin%value - left%value) &
                  + 4*epsilon(1.0_wp)*abs(left%value)
         if (is_low .and. (is_flat_enough(line, trial, tolerance) .or. is_at_limit(line, trial))) then
            line%outcome = line_accepted
            return
         end if

         flattest = left
         if (line%bracketed .and. right%slope > 0 .and. right%slope < -left%slope) flattest = right
         is_gaining = is_low .and. abs(trial%slope) <= progress*abs(flattest%slope)
         if (is_low .and. trial%slope < 0) then
            left = trial
         else
            right = trial
            line%bracketed = .true.
         end if
      end associate
      if (line%bracketed) then
         call interpolate(line, flattest, trial, is_gaining)
      else
         line%step = extrapolate(line, flattest, trial, is_gaining)
      end if
   end subroutine exact_search

   !> Whether arithmetic, or the number of trials, allows no better step than this one.
   pure logical function is_at_limit(line, trial)
      type(line_state), intent(in) :: line
      type(line_point), intent(in) :: trial
      real(wp) :: width
      logical :: is_in_order, is_repeat

      associate (left => line%left, right => line%right)
         width = huge(width)
         is_in_order = trial%slope > left%slope
         is_repeat = .false.
         if (line%bracketed .and. right%slope > 0) then
            width = right%step - left%step
            is_in_order = is_in_order .and. trial%slope < right%slope
            is_repeat = min(abs(trial%slope - left%slope), abs(trial%slope - right%slope)) <= 0
         end if
      end associate
      is_at_limit = width <= tolerance*trial%step &
                    .or. (line%trials >= last_trials .and. line%bracketed .and. trial%value < line%origin%value)
      if (is_in_order .or. is_at_limit) return
      is_at_limit = is_flat_enough(line, trial, small_slope) .or. width <= narrow_bracket*trial%step &
                    .or. (is_repeat .and. abs(trial%slope) < -line%origin%slope/2)  ! x has not moved.
   end function is_at_limit

   pure subroutine interpolate(line, flattest, trial, is_gaining)
      type(line_state), intent(inout) :: line
      type(line_point), intent(in) :: flattest, trial
      logical, intent(in) :: is_gaining
      real(wp) :: width, middle, step

      associate (left => line%left, right => line%right)
         width = right%step - left%step
         middle = midpoint(left, right)
         if (left%step > 0 .and. right%step > wide_ratio*left%step) middle = sqrt(left%step)*sqrt(right%step)
         if (right%slope > 0 .and. (is_flat_enough(line, trial, near_slope) &
                                    .or. is_flat_enough(line, flattest, near_slope))) then
            step = within(secant_step(left, right), left%step, right%step, middle)
            step = within(secant_step(trial, flattest), left%step, right%step, step)
         else
            step = within(cubic_step(left, right), left%step, right%step, middle)
            if (right%value > left%value) step = within(power_step(left, right), left%step, step, step)
         end if
         if (.not. (step > left%step .and. step < right%step)) step = middle
         if (width > line%widths(2)/2 .and. .not. is_gaining) step = middle
      end associate
      line%step = step
      line%widths = [width, line%widths(1)]
   end subroutine interpolate

   !> The limit on growth rises with each trial, so that a step far too short costs few evaluations.
   pure real(wp) function extrapolate(line, earlier, trial, is_gaining) result(step)
      type(line_state), intent(in) :: line
      type(line_point), intent(in) :: earlier, trial
      logical, intent(in) :: is_gaining
      real(wp) :: furthest

      furthest = trial%step*4*2.0_wp**line%trials
      step = within(secant_step(trial, earlier), trial%step, furthest, furthest)
      if (.not. is_flat_enough(line, trial, near_slope)) then
         step = within(cubic_step(earlier, trial), trial%step, furthest, step)
      end if
      if (.not. is_gaining) step = max(step, min(2*trial%step, trial%step + 2*(trial%step - earlier%step)))
   end function extrapolate

end module cg_exact
