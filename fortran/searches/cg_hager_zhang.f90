!> Hager and Zhang's (2005, 2006) search for the Wolfe or the approximate Wolfe conditions, from their papers.
!>
!> Departures:
!> - The approximate conditions are allowed from the first iteration.
!> - When a step lands beyond a hump before there is a bracket, the bisection starts from the last left end, not 0.
!> - The first steps are those of cg_initial_step, not the papers' rules I0 to I2. An unscaled one is only a probe,
!>   and since every evaluation here gives a slope, its parabola is fitted to slopes rather than to values.
!> - Epsilon, the rise in f that counts as none, is the papers' 1e-6 |f| only under a protocol, and goes by the latest
!>   f, not by a running mean. Otherwise it is 0, and the safeguards allow for the noise that they find.
module cg_hager_zhang
   use cg_kinds, only: wp
   use cg_line, only: line_state, line_point, line_accepted, decreases_enough
   use cg_interpolation, only: secant_step, midpoint, within
   implicit none (type, external)
   private
   public :: hager_zhang_search

   integer, parameter :: first_secant = 1, second_secant = 2, bisecting = 3
   real(wp), parameter :: expansion = 5, shrinkage = 0.66_wp  !< The papers' rho and gamma

contains

   pure subroutine hager_zhang_search(line, trial)
      type(line_state), intent(inout) :: line
      type(line_point), intent(in) :: trial
      type(line_point) :: replaced
      logical :: is_probe

      is_probe = line%trials == 1 .and. .not. line%is_scaled
      if (is_acceptable(line, trial) .and. .not. is_probe) then
         line%outcome = line_accepted
         return
      end if

      if (trial%slope < 0 .and. is_low(line, trial)) then
         replaced = line%left
         line%left = trial
      else
         replaced = line%right
         line%right = trial
         line%bracketed = .true.
      end if

      if (.not. line%bracketed) then
         line%step = expansion*trial%step
         if (is_probe) line%step = within(secant_step(replaced, trial), trial%step, 1e3_wp*trial%step, line%step)
      else if (line%right%slope < 0) then  ! Beyond a hump: the papers' step U3
         line%stage = bisecting
         line%step = midpoint(line%left, line%right)
      else
         call secant_twice(line, trial, replaced)
      end if
   end subroutine hager_zhang_search

   !> A secant step across the bracket; a second through the end that it moved; a bisection if both gained little.
   pure subroutine secant_twice(line, trial, replaced)
      type(line_state), intent(inout) :: line
      type(line_point), intent(in) :: trial, replaced
      real(wp) :: width
      logical :: ends_round

      ends_round = line%stage == first_secant .or. line%stage == second_secant
      if (line%stage == first_secant) then
         line%stage = second_secant
         line%step = secant_step(replaced, trial)
         if (is_inside(line)) return
      end if
      width = line%right%step - line%left%step
      if (ends_round .and. width > shrinkage*line%widths(1)) then
         line%stage = bisecting
         line%step = midpoint(line%left, line%right)
      else
         line%stage = first_secant
         line%widths(1) = width
         line%step = secant_step(line%left, line%right)
         if (.not. is_inside(line)) line%step = midpoint(line%left, line%right)
      end if
   end subroutine secant_twice

   pure logical function is_acceptable(line, trial)
      type(line_state), intent(in) :: line
      type(line_point), intent(in) :: trial
      logical :: decreases_by_slopes

      decreases_by_slopes = trial%slope <= (2*line%c1 - 1)*line%origin%slope .and. is_low(line, trial)
      is_acceptable = trial%slope >= line%c2*line%origin%slope &
                      .and. (decreases_enough(line, trial) .or. decreases_by_slopes)
   end function is_acceptable

   pure logical function is_low(line, trial)
      type(line_state), intent(in) :: line
      type(line_point), intent(in) :: trial
      is_low = trial%value <= line%origin%value + line%tolerance
   end function is_low

   pure logical function is_inside(line)
      type(line_state), intent(in) :: line
      is_inside = line%step > line%left%step .and. line%step < line%right%step
   end function is_inside

end module cg_hager_zhang
