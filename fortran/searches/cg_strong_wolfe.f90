!> The textbook search for the strong Wolfe conditions: Nocedal and Wright (2006), Algorithms 3.5 and 3.6.
!>
!> The left end is their alpha_lo, the lowest step that decreases enough, and may lie on either side of the right.
!> They leave the choice of trials open: here it is a cubic fit, kept within limits. There is no largest step.
!> Departure: a trial that ties with the left end is judged by its slope, since rounding makes values tie.
module cg_strong_wolfe
   use cg_kinds, only: wp
   use cg_line, only: line_state, line_point, line_accepted, decreases_enough, is_flat_enough
   use cg_interpolation, only: cubic_step, midpoint, within
   implicit none (type, external)
   private
   public :: strong_wolfe

   real(wp), parameter :: least_growth = 2, most_growth = 10  !< Of the step, until there is a bracket
   real(wp), parameter :: margin = 0.1_wp  !< A trial stays this part of the bracket away from its ends

contains

   pure subroutine strong_wolfe(line, trial)
      type(line_state), intent(inout) :: line
      type(line_point), intent(in) :: trial
      type(line_point) :: earlier

      earlier = line%left
      if (.not. decreases_enough(line, trial) .or. trial%value > earlier%value) then
         line%right = trial
         line%bracketed = .true.
      else if (is_flat_enough(line, trial, line%c2)) then
         line%outcome = line_accepted
         return
      else
         if ((trial%slope > 0) .eqv. (trial%step > earlier%step)) then  ! The trial has passed a minimiser.
            line%right = earlier
            line%bracketed = .true.
         end if
         line%left = trial
      end if

      if (line%bracketed) then
         line%step = zoom(line%left, line%right)
      else
         line%step = within(cubic_step(earlier, trial), trial%step, most_growth*trial%step, most_growth*trial%step)
         line%step = max(line%step, least_growth*trial%step)
      end if
   end subroutine strong_wolfe

   pure real(wp) function zoom(left, right) result(step)
      type(line_point), intent(in) :: left, right
      real(wp) :: low, high

      low = min(left%step, right%step)
      high = max(left%step, right%step)
      step = within(cubic_step(left, right), low, high, midpoint(left, right))
      step = min(max(step, low + margin*(high - low)), high - margin*(high - low))
   end function zoom

end module cg_strong_wolfe
