!> Measures the noise in the gradient, from how it changes over very short steps.
!>
!> A smooth gradient changes in proportion to the step. A noisy one changes by as much over the shortest step, and a
!> rounded one not at all. The probe looks for the step at which the change is a good part of the gradient itself.
module cg_noise_probe
   use cg_kinds, only: wp
   use cg_line, only: line_point, line_failed
   use cg_line_guard, only: line_at_limit
   use cg_noise, only: allow_for_error
   use cg_progress, only: is_overdue
   use cg_safeguard_state, only: probe_record, noise_probe
   use cg_state, only: solver_state
   implicit none (type, external)
   private
   public :: needs_noise_probe, begin_noise_probe, read_noise_probe

   real(wp), parameter :: first_part = 1/64.0_wp  !< Of a whole step
   real(wp), parameter :: ratio = 16              !< Between one step and the next
   real(wp), parameter :: slack = 2               !< Changes within this factor of that ratio are in proportion
   integer, parameter :: most_evaluations = 5
   !> Noise of this part of the gradient explains a run's lack of gain. Each further wait in vain lowers it again.
   real(wp), parameter :: hiding_part = 0.05_wp

contains

   pure logical function needs_noise_probe(state)
      type(solver_state), intent(in) :: state
      needs_noise_probe = state%safeguards%noise%is_suspected .or. is_overdue(state)
   end function needs_noise_probe

   pure subroutine begin_noise_probe(state)
      type(solver_state), intent(inout) :: state

      state%safeguards%probe = probe_record(noise_probe, search_step=state%line%step)
      state%safeguards%noise%is_suspected = .false.
      ! Noise passes for curvature, so the latest steps may have become far too short to move x.
      state%line%step = first_part*max(state%direction%first_step, &
                                       state%safeguards%progress%gained_length/sqrt(state%direction%dd))
      state%line%step = min(state%line%step, state%direction%longest_step)
   end subroutine begin_noise_probe

   pure subroutine read_noise_probe(state, point, y_length, is_over)
      type(solver_state), intent(inout) :: state
      type(line_point), intent(in) :: point  !< With the change in f as its value
      real(wp), intent(in) :: y_length       !< Of the change in the gradient
      logical, intent(out) :: is_over
      real(wp) :: hiding, shorter, longer, error
      logical :: is_rough

      associate (probe => state%safeguards%probe, line => state%line)
         hiding = state%g_length*hiding_part**(1 + state%safeguards%noise%clear_probes)
         ! Of the change in f, what no gradient as large as these could give
         error = abs(point%value)/state%scale - point%step*sqrt(state%direction%dd)*(state%g_length + y_length)
         is_over = probe%taken >= most_evaluations
         if (probe%taken > 1) then
            shorter = merge(y_length, probe%changes(1), point%step < probe%step)
            longer = merge(probe%changes(1), y_length, point%step < probe%step)
            is_rough = .not. shorter > 0 .or. longer < shorter*ratio/slack
            if (is_rough .and. longer >= hiding .and. state%direction%origin_is_estimated) then
               line%outcome = line_failed  ! The error may be the estimate's: ask again where g was evaluated.
               state%safeguards%noise%is_suspected = .true.
               return
            else if (is_rough .and. longer >= hiding) then
               call conclude(state, merge(shorter, longer/ratio, shorter > 0), .true.)
               call allow_for_error(state, merge(error, probe%changes(2), point%step < probe%step))
               is_over = .true.
               return
            end if
            is_over = is_over .or. (.not. is_rough .and. shorter < hiding)
            if (is_over) call conclude(state, merge(shorter, 0.0_wp, is_rough), .false.)
         end if
         probe%changes(1:2) = [y_length, error]
         line%step = merge(point%step/ratio, point%step*ratio, y_length >= hiding)
      end associate
   end subroutine read_noise_probe

   pure subroutine conclude(state, in_g, hides_gradient)
      type(solver_state), intent(inout) :: state
      real(wp), intent(in) :: in_g
      logical, intent(in) :: hides_gradient

      associate (noise => state%safeguards%noise)
         if (in_g > 0 .and. .not. noise%is_given) noise%in_g = in_g
         noise%hides_gradient = hides_gradient
         if (.not. is_overdue(state)) return
         if (hides_gradient) state%line%outcome = line_at_limit
         noise%clear_probes = min(noise%clear_probes + 1, 3)
         state%safeguards%progress%waited_from = state%nfev
      end associate
   end subroutine conclude

end module cg_noise_probe
