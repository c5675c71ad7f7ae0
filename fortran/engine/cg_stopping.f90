!> The tests that end a run. A new one is a status in cg_status and a branch of reason_to_stop.
module cg_stopping
   use cg_kinds, only: wp
   use cg_norms, only: p_norm, norm_along
   use cg_options, only: max_norm
   use cg_progress, only: looks_unbounded, has_stalled, stall_status
   use cg_state, only: solver_state
   use cg_status, only: status_running, status_converged, status_maxiter, status_maxfev, status_unbounded, &
                        status_ftol, status_xtol
   use cg_vectors, only: vectors
   implicit none (type, external)
   private
   public :: meets_tolerance, reason_to_stop

contains

   logical function meets_tolerance(state, v, g, largest, length)
      type(solver_state), intent(in) :: state
      type(vectors), intent(in) :: v
      real(wp), intent(in) :: g(v%n)
      real(wp), intent(in) :: largest, length  !< The max norm and the 2-norm of g

      associate (norm => state%options%norm, gtol => state%options%gtol)
         if (norm >= max_norm .or. (norm > 0 .and. .not. largest <= gtol)) then
            meets_tolerance = largest <= gtol
         else if (abs(norm - 2) <= 0 .and. length >= largest) then  ! Less than the largest only by underflow
            meets_tolerance = length <= gtol
         else
            meets_tolerance = p_norm(v, g, norm) <= gtol
         end if
      end associate
   end function meets_tolerance

   !> At an iterate: the status to end with, or status_running.
   integer function reason_to_stop(state, v) result(status)
      type(solver_state), intent(in) :: state
      type(vectors), intent(in) :: v

      associate (options => state%options, progress => state%safeguards%progress)
         if (meets_tolerance(state, v, v%g, state%g_largest, state%g_length)) then
            status = status_converged
         else if (looks_unbounded(state, state%f, state%step%alpha)) then
            status = status_unbounded
         else if (meets_ftol(state)) then
            status = status_ftol
         else if (meets_xtol(state, v)) then
            status = status_xtol
         else if (progress%failures >= options%attempts) then
            status = progress%failure
         else if (state%nit >= options%maxiter) then
            status = status_maxiter
         else if (state%nfev >= options%maxfev) then
            status = status_maxfev
         else if (has_stalled(state)) then
            status = stall_status(state)
         else
            status = status_running
         end if
      end associate
   end function reason_to_stop

   pure logical function meets_ftol(state)
      type(solver_state), intent(in) :: state

      associate (f => state%f, f0 => state%direction%f, ftol => state%options%ftol)
         meets_ftol = ftol > 0 .and. .not. state%at_origin .and. f0 - f <= ftol*max(abs(f0), abs(f), 1.0_wp)
      end associate
   end function meets_ftol

   logical function meets_xtol(state, v)
      type(solver_state), intent(in) :: state
      type(vectors), intent(in) :: v

      meets_xtol = .false.
      if (state%at_origin .or. .not. state%options%xtol > 0) return
      meets_xtol = state%step%alpha*sqrt(state%direction%dd) <= state%options%xtol*norm_along(v, state%step%alpha)
   end function meets_xtol

end module cg_stopping
