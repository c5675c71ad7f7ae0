!> What the default method remembers.
module cg_default_state
   use cg_kinds, only: wp
   use cg_archive, only: archive, field
   use cg_passes, only: run_pass
   use cg_restart_pair, only: restart_pair, measure_with_pair
   use cg_vectors, only: vectors, vector_pass, measure_products, sum_count
   implicit none (type, external)
   private
   public :: forget_history, measure_for_default, archive_default

   type, public :: default_state
      type(restart_pair) :: pair

      logical :: interpolates = .false.
      real(wp) :: fraction = 0      !< How far beyond the accepted step the next origin lies, as a fraction of it
      real(wp) :: error_growth = 1  !< By how much interpolations in a row may have multiplied the gradient's error

      logical :: leaves_valleys = .false.
      integer :: valley_steps = 0   !< Iterations in a row whose slope, per unit of length, was below gtol
      integer :: valley_restarts = 0
   end type default_state

contains

   pure subroutine forget_history(default)
      type(default_state), intent(inout) :: default
      default%pair%is_set = .false.
   end subroutine forget_history

   !> The step's products, and in the same pass those that the next direction will need.
   subroutine measure_for_default(default, v, scale, sums)
      type(default_state), intent(inout) :: default
      type(vectors), intent(in) :: v
      real(wp), intent(in) :: scale
      real(wp), intent(out) :: sums(sum_count)

      ! Restarts come in runs, so a new pair's products wait until it is known to be needed.
      if (default%pair%is_set .and. .not. default%pair%is_new) then
         call measure_with_pair(default%pair, v, measure_products, scale, sums)
      else
         call run_pass(v, vector_pass(measure_products, scale=scale), sums)
      end if
   end subroutine measure_for_default

   subroutine archive_default(store, default)
      type(archive), intent(inout) :: store
      type(default_state), intent(inout) :: default

      call field(store, "restart_pair.is_set", default%pair%is_set)
      call field(store, "restart_pair.is_new", default%pair%is_new)
      call field(store, "restart_pair.own_sy", default%pair%own_sy)
      call field(store, "restart_pair.own_yy", default%pair%own_yy)
      call field(store, "restart_pair.sg", default%pair%sg)
      call field(store, "restart_pair.sy", default%pair%sy)
      call field(store, "restart_pair.yg", default%pair%yg)
      call field(store, "restart_pair.yy", default%pair%yy)
      call field(store, "interpolation.is_on", default%interpolates)
      call field(store, "interpolation.fraction", default%fraction)
      call field(store, "interpolation.error_growth", default%error_growth)
      call field(store, "valley.steps", default%valley_steps)
      call field(store, "valley.restarts", default%valley_restarts)
   end subroutine archive_default

end module cg_default_state
