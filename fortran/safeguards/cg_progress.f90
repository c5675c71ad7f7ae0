!> Whether a run is getting anywhere, has stalled, or is falling without bound.
module cg_progress
   use cg_kinds, only: wp
   use cg_noise, only: value_noise, note_precision
   use cg_state, only: solver_state
   use cg_status, only: status_stalled, status_non_finite
   implicit none (type, external)
   private
   public :: note_start, note_progress, forget_failures, has_stalled, stall_status, looks_unbounded

   real(wp), parameter :: gradient_gain = 0.99_wp  !< A smaller fall may be rounding
   !> Falls that count as unbounded, in units of f at the start: over a long step, and over any. A deep fall over a
   !> short step may be a narrow well, such as a likelihood's, so it must be far deeper.
   real(wp), parameter :: deep_fall = 1e20_wp, deepest_fall = 1e100_wp
   real(wp), parameter :: long_step = 100  !< In units of x at the start

contains

   pure subroutine note_start(state, x_largest)
      type(solver_state), intent(inout) :: state
      real(wp), intent(in) :: x_largest

      associate (progress => state%safeguards%progress)
         progress%f_start = state%f
         progress%f_lowest = state%f
         progress%f_mark = state%f
         progress%x_scale = 1 + x_largest
         progress%f_scale = 1 + abs(state%f) + state%g_length*(1 + x_largest)
      end associate
      call note_precision(state, (state%f))
   end subroutine note_start

   !> Progress is a value lower by more than noise, or a gradient smaller than any before.
   pure subroutine note_progress(state)
      type(solver_state), intent(inout) :: state

      associate (progress => state%safeguards%progress)
         progress%f_lowest = min(progress%f_lowest, state%f)
         progress%idle = progress%idle + 1
         if (state%safeguards%line%undefined_trials > 0) progress%met_undefined = .true.
         if (state%f < progress%f_mark - value_noise(state, state%direction%f) &
             .or. state%g_largest < gradient_gain*progress%g_mark) then
            progress%f_mark = progress%f_lowest
            progress%g_mark = min(progress%g_mark, state%g_largest)
            progress%idle = 0
            progress%met_undefined = .false.
            if (.not. state%at_origin) progress%failures = 0
         end if
      end associate
   end subroutine note_progress

   pure subroutine forget_failures(state)
      type(solver_state), intent(inout) :: state

      state%safeguards%progress%failures = 0
      state%safeguards%progress%idle = 0
      state%safeguards%progress%g_mark = huge(1.0_wp)
   end subroutine forget_failures

   pure logical function has_stalled(state)
      type(solver_state), intent(in) :: state
      has_stalled = state%safeguards%is_on .and. state%safeguards%progress%idle > state%options%patience
   end function has_stalled

   pure integer function stall_status(state)
      type(solver_state), intent(in) :: state
      stall_status = merge(status_non_finite, status_stalled, state%safeguards%progress%met_undefined)
   end function stall_status

   pure logical function looks_unbounded(state, f, step)
      type(solver_state), intent(in) :: state
      real(wp), intent(in) :: f, step
      logical :: is_far

      associate (progress => state%safeguards%progress)
         is_far = step*sqrt(state%direction%dd) > long_step*progress%x_scale
         looks_unbounded = f < -merge(deep_fall, deepest_fall, is_far)*progress%f_scale
      end associate
   end function looks_unbounded

end module cg_progress
