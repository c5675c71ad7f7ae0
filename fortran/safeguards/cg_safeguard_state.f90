!> What the safeguards remember.
module cg_safeguard_state
   use cg_kinds, only: wp
   use cg_archive, only: archive, field
   use cg_line_guard, only: line_guard, archive_line_guard
   use cg_status, only: status_line_search
   implicit none (type, external)
   private
   public :: archive_safeguards

   !> The lowest trial of this search, if one was lower than the iterate.
   type, public :: fallback_point
      real(wp) :: step = 0, f = 0
      real(wp) :: value = 0  !< As the search sees it
   end type fallback_point

   type, public :: progress_record
      real(wp) :: f_start = 0, f_lowest = 0
      real(wp) :: f_mark = 0, g_mark = huge(1.0_wp)  !< At the last iteration that counted as progress
      real(wp) :: f_scale = 0, x_scale = 0  !< At the start
      integer :: idle = 0      !< Iterations since the last progress
      integer :: failures = 0  !< Failed searches since the last progress
      integer :: failure = status_line_search  !< What the last of them means
      logical :: met_undefined = .false.  !< A trial had no finite value since the last progress
      logical :: saw_minus_infinity = .false.
   end type progress_record

   type, public :: noise_record
      real(wp) :: in_f = 0  !< Found in f, beyond its rounding
      logical :: looks_single = .true.  !< Every value so far fits single precision
   end type noise_record

   type, public :: safeguard_state
      !> Off under a protocol. A run then still backs out of NaN, and ends if f falls without bound.
      logical :: is_on = .true.
      type(line_guard) :: line
      type(fallback_point) :: fallback
      type(progress_record) :: progress
      type(noise_record) :: noise
   end type safeguard_state

contains

   subroutine archive_safeguards(store, safeguards)
      type(archive), intent(inout) :: store
      type(safeguard_state), intent(inout) :: safeguards

      call archive_line_guard(store, safeguards%line)
      call field(store, "fallback.step", safeguards%fallback%step)
      call field(store, "fallback.f", safeguards%fallback%f)
      call field(store, "fallback.value", safeguards%fallback%value)
      call field(store, "noise.f", safeguards%noise%in_f)
      call field(store, "noise.looks_single", safeguards%noise%looks_single)
      associate (progress => safeguards%progress)
         call field(store, "progress.f_start", progress%f_start)
         call field(store, "progress.f_lowest", progress%f_lowest)
         call field(store, "progress.f_mark", progress%f_mark)
         call field(store, "progress.g_mark", progress%g_mark)
         call field(store, "progress.f_scale", progress%f_scale)
         call field(store, "progress.x_scale", progress%x_scale)
         call field(store, "progress.idle", progress%idle)
         call field(store, "progress.failures", progress%failures)
         call field(store, "progress.failure", progress%failure)
         call field(store, "progress.met_undefined", progress%met_undefined)
         call field(store, "progress.saw_minus_infinity", progress%saw_minus_infinity)
      end associate
   end subroutine archive_safeguards

end module cg_safeguard_state
