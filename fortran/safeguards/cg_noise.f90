!> How far the objective's values can be trusted.
module cg_noise
   use, intrinsic :: iso_fortran_env, only: real32
   use cg_kinds, only: wp
   use cg_state, only: solver_state
   implicit none (type, external)
   private
   public :: value_noise, rounding, note_precision

   real(wp), parameter :: least_noise = 1e-10_wp  !< Relative: long sums with cancellation lose this much

contains

   !> How far a value of f may be from the truth.
   pure real(wp) function value_noise(state, f)
      type(solver_state), intent(in) :: state
      real(wp), intent(in) :: f
      value_noise = max(least_noise, rounding(state))*abs(f) + state%safeguards%noise%in_f
   end function value_noise

   !> The relative rounding error of f. The start's value alone, often a round number, says nothing of precision.
   pure real(wp) function rounding(state)
      type(solver_state), intent(in) :: state
      rounding = 16*epsilon(rounding)
      if (state%safeguards%noise%looks_single .and. state%nfev > 1) rounding = 8*real(epsilon(1.0_real32), wp)
   end function rounding

   pure subroutine note_precision(state, f)
      type(solver_state), intent(inout) :: state
      real(wp), intent(in) :: f

      associate (noise => state%safeguards%noise)
         if (noise%looks_single) noise%looks_single = .not. abs(f - real(real(f, real32), wp)) > 0
      end associate
   end subroutine note_precision

end module cg_noise
