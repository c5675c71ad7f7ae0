!> What bounds add to a search. It follows clip(x + step d), which bends wherever a variable reaches its bound.
module cg_bent_path
   use cg_kinds, only: wp
   use cg_line, only: line_accepted, line_searching
   use cg_state, only: solver_state
   use cg_trial, only: trial_point
   use cg_vectors, only: sum_chord_g0d
   implicit none (type, external)
   private
   public :: accept_if_bent, aim_at_bend

contains

   !> At a bend the slope jumps, so no step need be flat. One that has put variables on their bounds need only be low.
   pure subroutine accept_if_bent(state, trial)
      type(solver_state), intent(inout) :: state
      type(trial_point), intent(in) :: trial

      associate (line => state%line, point => trial%point)
         if (point%step < state%direction%path%first_bend) return
         if (point%value > line%c1*point%step*min(trial%sums(sum_chord_g0d), 0.0_wp)) return
         if (point%value <= min(line%left%value, line%right%value)) line%outcome = line_accepted
      end associate
   end subroutine accept_if_bent

   !> A fit across the first bend cannot see it, and falls short. Going there every time would be too slow a way
   !> to make many bounds active.
   pure subroutine aim_at_bend(state)
      type(solver_state), intent(inout) :: state

      associate (line => state%line, bend => state%direction%path%first_bend)
         if (line%outcome /= line_searching .or. .not. line%bracketed) return
         if (line%step < bend .and. bend < line%right%step) line%step = bend
      end associate
   end subroutine aim_at_bend

end module cg_bent_path
