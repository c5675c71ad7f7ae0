!> The default search: the strong Wolfe conditions by cubic interpolation, trusting each fit far more than the
!> classical searches do, and falling back on bisection only when the bracket does not shrink.
module cg_cubic_wolfe
   use cg_kinds, only: wp
   use cg_line, only: line_state, line_point, line_accepted, decreases_enough, is_flat_enough
   use cg_interpolation, only: cubic_step, quartic_step, power_step, midpoint, within
   implicit none (type, external)
   private
   public :: cubic_wolfe

contains

   pure subroutine cubic_wolfe(line, trial)
      type(line_state), intent(inout) :: line
      type(line_point), intent(in) :: trial
      type(line_point) :: earlier
      real(wp) :: ratio
      logical :: is_lower

      ratio = line%c2
      if (line%trials == 1) ratio = min(ratio, line%first_c2)
      is_lower = decreases_enough(line, trial) .and. trial%value <= line%left%value
      if (is_lower .and. trial%value <= line%right%value .and. is_flat_enough(line, trial, ratio)) then
         line%outcome = line_accepted
         return
      end if

      earlier = line%left
      if (is_lower .and. trial%slope < 0) then
         line%left = trial
      else
         line%right = trial
         line%bracketed = .true.
      end if
      if (line%bracketed) then
         call interpolate(line)
      else
         line%step = extrapolate(earlier, trial, line%trials)
      end if
   end subroutine cubic_wolfe

   pure subroutine interpolate(line)
      type(line_state), intent(inout) :: line
      real(wp) :: width, middle, step

      associate (left => line%left, right => line%right)
         width = right%step - left%step
         middle = midpoint(left, right)
         if (left%step > 0 .and. right%step > 100*left%step) middle = sqrt(left%step)*sqrt(right%step)
         step = within(cubic_step(left, right), left%step, right%step, middle)
         if (right%value > left%value) step = within(power_step(left, right), left%step, step, step)
         step = min(max(step, left%step + 1e-8_wp*width), right%step - 0.01_wp*width)
         if (width > line%widths(2)/2) step = middle
      end associate
      line%step = step
      line%widths = [width, line%widths(1)]
   end subroutine interpolate

   !> The limit on growth rises with each trial, so that a step far too short costs few evaluations.
   pure real(wp) function extrapolate(earlier, trial, trials) result(step)
      type(line_point), intent(in) :: earlier, trial
      integer, intent(in) :: trials
      real(wp) :: blind, furthest

      blind = trial%step*4*2.0_wp**trials
      furthest = 25*blind
      step = within(quartic_step(earlier, trial), trial%step, huge(step), blind)
      step = within(cubic_step(earlier, trial), trial%step, huge(step), step)
      step = min(max(step, merge(1.1_wp, 2.0_wp, trials <= 2)*trial%step), furthest)
   end function extrapolate

end module cg_cubic_wolfe
