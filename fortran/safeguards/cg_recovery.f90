!> What follows a failed search.
module cg_recovery
   use cg_kinds, only: wp
   use cg_default_state, only: distrust_interpolation
   use cg_direction, only: descend_from_origin, open_search
   use cg_line_guard, only: line_noisy, line_wrong_gradient
   use cg_passes, only: place_point, place_origin
   use cg_result, only: finish, move_origin_to_fallback
   use cg_state, only: solver_state, phase_evaluate
   use cg_status, only: status_line_search, status_non_finite, status_bad_gradient, status_unbounded, status_maxfev
   use cg_vectors, only: vectors
   implicit none (type, external)
   private
   public :: recover

   real(wp), parameter :: much_longer = 1e3_wp  !< A search that lengthened its step this much was not stuck

contains

   !> Either asks for another evaluation or finishes.
   subroutine recover(state, v)
      type(solver_state), intent(inout) :: state
      type(vectors), intent(in) :: v
      logical :: is_hopeless

      associate (progress => state%safeguards%progress, direction => state%direction, line => state%line)
         if (.not. state%safeguards%is_on) then
            state%safeguards%fallback%step = 0  ! A paper's run ends at its last iterate.
            call finish(state, v, failure_status(state))
         else if (state%nfev >= state%options%maxfev) then
            call finish(state, v, status_maxfev)
         else if (direction%origin_is_estimated) then
            call distrust_interpolation(state%default)  ! The interpolated gradient may be to blame.
            call retreat(state, v)
         else if (line%outcome == line_noisy) then
            state%safeguards%noise%in_f = state%safeguards%line%noise/state%scale
            call open_search(state, (direction%first_step), is_scaled=.false.)
            call place_point(v, line%step)
         else
            if (.not. was_still_falling(state)) progress%failures = progress%failures + 1
            progress%failure = failure_status(state)
            is_hopeless = direction%is_restart .and. (progress%failures > 1 .or. line%outcome == line_wrong_gradient)
            if (state%safeguards%fallback%step > 0) then
               call retreat(state, v)
            else if (is_hopeless .or. progress%failures >= state%options%attempts) then
               call finish(state, v, (progress%failure))
            else
               if (.not. direction%is_restart) state%restart_length = direction%first_step*sqrt(direction%dd)
               call descend_from_origin(state, v)
            end if
         end if
      end associate
   end subroutine recover

   !> The search ran out of trials while it was still lengthening the step.
   pure logical function was_still_falling(state)
      type(solver_state), intent(in) :: state

      associate (lowest_step => state%safeguards%fallback%step)
         was_still_falling = lowest_step > much_longer*state%direction%first_step .and. .not. state%line%bracketed &
                             .and. state%safeguards%line%undefined_trials == 0 .and. state%line%step > lowest_step
      end associate
   end function was_still_falling

   pure integer function failure_status(state) result(status)
      type(solver_state), intent(in) :: state

      if (state%safeguards%progress%saw_minus_infinity) then
         status = status_unbounded
      else if (state%line%outcome == line_wrong_gradient) then
         status = status_bad_gradient
      else if (state%safeguards%line%undefined_trials > 0 .and. .not. state%line%bracketed) then
         status = status_non_finite
      else
         status = status_line_search
      end if
   end function failure_status

   !> Goes back to the lowest point evaluated, and asks for its gradient again.
   subroutine retreat(state, v)
      type(solver_state), intent(inout) :: state
      type(vectors), intent(in) :: v

      associate (lowest_step => state%safeguards%fallback%step)
         state%is_new_iterate = lowest_step > 0
         state%restart_length = merge(lowest_step, state%direction%first_step, state%is_new_iterate) &
                                *sqrt(state%direction%dd)
         if (state%is_new_iterate) then
            state%step%alpha = lowest_step
            state%nit = state%nit + 1
         end if
      end associate
      call move_origin_to_fallback(state, v)
      call place_origin(v)
      state%phase = phase_evaluate
   end subroutine retreat

end module cg_recovery
