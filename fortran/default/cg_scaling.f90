!> The initial matrix of the default method's memory: gamma D, where D is the identity or a diagonal that is learned.
!>
!> Over a run, the sum of s s' / s.y builds up the inverse Hessian, and that of y y' / s.y the Hessian. With A and B
!> for their diagonals, D = sqrt(A / B) is the diagonal that fits the steps best, and it follows each variable's unit
!> at once. But a diagonal that keeps changing spoils the conjugacy of the directions. So it is used only while it
!> predicts new steps much better than a multiple of the identity does.
module cg_scaling
   use cg_kinds, only: wp, is_finite
   use cg_archive, only: archive, field
   use cg_memory_vectors, only: memory_pass
   use cg_step, only: step_products
   implicit none (type, external)
   private
   public :: learn_scaling, initial_scale, archive_scaling

   real(wp), parameter :: forgetting = 0.95_wp       !< Of A and B, which thus span about 20 steps
   real(wp), parameter :: score_forgetting = 0.9_wp  !< The verdict on D follows a change in f sooner than D does
   real(wp), parameter :: good_enough = 0.01_wp      !< Below this squared tangent, one fit is as good as another
   real(wp), parameter :: least_gain = 1.4_wp        !< D comes into use once it halves the tangent, on average
   integer, parameter :: recent_steps = 8            !< Older steps' curvature belongs to other parts of f

   type, public :: diagonal_scaling
      logical :: is_given = .false.      !< D is the caller's, and is always used and never changed
      logical :: is_stored = .false., is_used = .false.
      real(wp) :: unit = 1               !< D over the stored diagonal, which must fit single precision
      real(wp) :: score = 0, weight = 0  !< Running sums of D's gain, and of 1
      real(wp) :: ratios(recent_steps) = 0  !< s.y / y.D y, the newest first
      real(wp) :: dd = 0, yy = 0         !< d.d / D and y.D y at the latest trial, by the stored diagonal
   end type diagonal_scaling

contains

   !> Takes in a step of positive curvature, and tells the pass how to update the diagonal.
   pure subroutine learn_scaling(scaling, step, correction, pass)
      type(diagonal_scaling), intent(inout) :: scaling
      type(step_products), intent(in) :: step
      real(wp), intent(in) :: correction  !< Of the step's curvature
      type(memory_pass), intent(inout) :: pass
      real(wp) :: sy

      sy = step%alpha*step%dy
      if (.not. scaling%is_given) then
         if (scaling%is_stored) then
            call judge_diagonal(scaling, step)
         else
            scaling%unit = step%alpha*(sqrt(step%dd)/sqrt(step%yy))
         end if
         pass%d_weight = step%alpha/step%dy/scaling%unit
         pass%y_weight = scaling%unit/sy
         pass%forgetting = forgetting
         pass%learns = is_finite(pass%d_weight) .and. is_finite(pass%y_weight)
         scaling%is_stored = scaling%is_stored .or. pass%learns
      end if
      scaling%ratios = [correction*sy/merge(scaling%yy, step%yy, scaling%is_used), scaling%ratios(:recent_steps - 1)]
   end subroutine learn_scaling

   !> Scores the diagonal on a step that it has not yet seen.
   pure subroutine judge_diagonal(scaling, step)
      type(diagonal_scaling), intent(inout) :: scaling
      type(step_products), intent(in) :: step
      real(wp) :: gain
      logical :: is_better

      gain = sqrt(misfit(step%dd, step%yy)/misfit(scaling%dd, scaling%yy))
      if (.not. is_finite(gain)) return
      scaling%score = score_forgetting*scaling%score + 4*(gain - 1)/(gain + 1)  ! Near 2 log(gain), but bounded
      scaling%weight = score_forgetting*scaling%weight + 1
      is_better = scaling%score > merge(0.0_wp, least_gain*scaling%weight, scaling%is_used)
      if (is_better .neqv. scaling%is_used) scaling%ratios = 0
      scaling%is_used = is_better

   contains

      !> The squared tangent of the angle between s and y.
      pure real(wp) function misfit(dd, yy)
         real(wp), intent(in) :: dd, yy
         misfit = (dd/step%dy)*(yy/step%dy) - 1 + good_enough
      end function misfit

   end subroutine judge_diagonal

   !> Gamma. The usual one, the newest ratio, follows the stiffest curvature, and BFGS is slow to correct a matrix that
   !> is too small. Leaning towards the largest solves more ill-conditioned problems.
   pure real(wp) function initial_scale(scaling)
      type(diagonal_scaling), intent(in) :: scaling
      initial_scale = sqrt(scaling%ratios(1))*sqrt(maxval(scaling%ratios))
   end function initial_scale

   subroutine archive_scaling(store, scaling)
      type(archive), intent(inout) :: store
      type(diagonal_scaling), intent(inout) :: scaling

      call field(store, "scaling.is_stored", scaling%is_stored)
      call field(store, "scaling.is_used", scaling%is_used)
      call field(store, "scaling.unit", scaling%unit)
      call field(store, "scaling.score", scaling%score)
      call field(store, "scaling.weight", scaling%weight)
      call field(store, "scaling.ratio", scaling%ratios)
   end subroutine archive_scaling

end module cg_scaling
