!> How a run ends, at the best point that it has evaluated.
module cg_result
   use cg_kinds, only: wp, is_finite
   use cg_norms, only: all_finite, largest_magnitude, unscale_column
   use cg_passes, only: place_origin, load_gradient, copy_column, add_column
   use cg_state, only: solver_state, phase_done, phase_search
   use cg_status, only: status_converged, status_non_finite
   use cg_stopping, only: meets_tolerance
   use cg_vectors, only: vectors, column_x, column_g, column_d, column_kept_g, column_kept_x
   implicit none (type, external)
   private
   public :: finish, move_origin_to_iterate, move_origin_to_fallback

contains

   !> Leaves the result in the caller's x, state%f and column_g, unscaled. Meeting the tolerance there
   !> outranks every other reason to stop.
   subroutine finish(state, v, status)
      type(solver_state), intent(inout) :: state
      type(vectors), intent(in) :: v
      integer, intent(in) :: status
      real(wp) :: largest

      if (state%phase /= phase_search) then  ! At an iterate, whose gradient the caller holds
         call move_origin_to_iterate(state, v)
         call load_gradient(v, column_g, 1.0_wp)
      else if (state%safeguards%fallback%step > 0 .or. state%direction%origin_is_estimated) then
         call move_origin_to_fallback(state, v)
         call copy_column(v, column_g, 1.0_wp, column_kept_g)
      else
         call unscale_column(v, column_g, state%scale)
      end if
      call place_origin(v)

      state%status = status
      if (status /= status_converged .and. is_finite(state%f)) then
         associate (g => v%work(:v%n, column_g))
            if (all_finite(v, g)) then
               largest = largest_magnitude(v, g)
               if (meets_tolerance(state, v, g, largest, -1.0_wp)) state%status = status_converged
            end if
         end associate
      end if
      if (.not. all_finite(v, v%x)) state%status = status_non_finite
      state%phase = phase_done
   end subroutine finish

   subroutine move_origin_to_iterate(state, v)
      type(solver_state), intent(inout) :: state
      type(vectors), intent(in) :: v

      if (.not. state%at_origin) call add_column(v, column_x, state%step%alpha, column_d)
      state%at_origin = .true.
      state%direction%origin_is_estimated = .false.
   end subroutine move_origin_to_iterate

   subroutine move_origin_to_fallback(state, v)
      type(solver_state), intent(inout) :: state
      type(vectors), intent(in) :: v

      if (state%safeguards%fallback%step > 0) then
         call add_column(v, column_x, state%safeguards%fallback%step, column_d)
      else
         call copy_column(v, column_x, 1.0_wp, column_kept_x)
      end if
      state%f = state%safeguards%fallback%f
      state%direction%origin_is_estimated = .false.
   end subroutine move_origin_to_fallback

end module cg_result
