!> What every line search knows: scalars only.
!>
!> A search is one procedure. It is given each trial in turn, and either accepts it, gives up, or sets the
!> next step. It takes the step from the trial, since the safeguards may have shortened the one it asked for.
module cg_line
   use cg_kinds, only: wp
   implicit none (type, external)
   private
   public :: decreases_enough, is_flat_enough

   integer, parameter, public :: line_searching = 0, line_accepted = 1, line_failed = 2

   type, public :: line_point
      real(wp) :: step = 0, value = 0, slope = 0
   end type line_point

   type, public :: line_state
      real(wp) :: c1 = 0, c2 = 0   !< The constants of the decrease test and the slope test
      real(wp) :: first_c2 = 0.4_wp  !< For cubic_wolfe: the first trial owes nothing to a fit, so it must do better
      real(wp) :: tolerance = 0    !< A rise in value that counts as none, for approximate Wolfe conditions
      logical :: is_scaled = .false.  !< The first step is a prediction of the minimiser, not a mere guess
      logical :: is_in_noise = .false.  !< The trial's value is within noise of the origin's
      type(line_point) :: origin
      type(line_point) :: left     !< The end of the bracket from which the function falls
      type(line_point) :: right    !< Its other end
      logical :: bracketed = .false.
      real(wp) :: step = 0         !< The step to try next, or the accepted one
      integer :: trials = 0        !< Evaluations so far, the latest included
      integer :: outcome = line_searching
      integer :: stage = 0         !< Each search's own
      real(wp) :: widths(2) = huge(1.0_wp)  !< Earlier widths of the bracket, the latest first
   end type line_state

contains

   !> Armijo's condition.
   pure logical function decreases_enough(line, trial)
      type(line_state), intent(in) :: line
      type(line_point), intent(in) :: trial
      decreases_enough = trial%value <= line%origin%value + line%c1*trial%step*line%origin%slope
   end function decreases_enough

   !> The strong Wolfe condition on the slope.
   pure logical function is_flat_enough(line, trial, ratio)
      type(line_state), intent(in) :: line
      type(line_point), intent(in) :: trial
      real(wp), intent(in) :: ratio
      is_flat_enough = abs(trial%slope) <= ratio*abs(line%origin%slope)
   end function is_flat_enough

end module cg_line
