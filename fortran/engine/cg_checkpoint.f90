!> A run's numbers and vectors under the names of the checkpoint format, which docs/formats.md lists.
module cg_checkpoint
   use, intrinsic :: iso_fortran_env, only: int64
   use cg_archive, only: archive, field
   use cg_default_state, only: archive_default
   use cg_line, only: line_state, line_point
   use cg_options, only: archive_options
   use cg_safeguard_state, only: archive_safeguards
   use cg_setup, only: configure, set_size
   use cg_state, only: solver_state, search_direction, phase_start, phase_done
   use cg_status, only: status_bad_options, status_running, status_names
   use cg_step, only: step_products
   use cg_vectors, only: column_x, column_g, column_d, column_kept_g, column_kept_x, column_restart_s, column_restart_y
   use cg_workspace, only: column_start, column_hg, column_hy, column_pg, last_metric_column
   implicit none (type, external)
   private
   public :: archive_state, stored_array_at

   !> `count` arrays of `length` numbers each, `stride` apart in the work array. The name is blank past the last.
   type, public :: stored_array
      character(len=40) :: name = ""
      integer(int64) :: start = 0, stride = 0
      integer :: length = 0, count = 0
   end type stored_array

contains

   !> To load, the state must be new but for its three names. Its status is then status_bad_options if it is unusable.
   subroutine archive_state(store, state)
      type(archive), intent(inout) :: store
      type(solver_state), intent(inout) :: state

      call archive_options(store, state%options)
      call field(store, "n", state%n)
      if (store%is_loading) then
         call configure(state)
         call set_size(state, (state%n), int(state%n, int64))
         if (state%status /= status_running) return
      end if
      call field(store, "options.gtol_left_out", state%has_default_gtol)
      call field(store, "phase", state%phase)
      call field(store, "status", state%status)
      call field(store, "nit", state%nit)
      call field(store, "nfev", state%nfev)
      call field(store, "gradient_scale", state%scale)
      call field(store, "iterate.f", state%f)
      call field(store, "iterate.g_max_norm", state%g_largest)
      call field(store, "iterate.g_2_norm", state%g_length)
      call field(store, "iterate.is_origin", state%at_origin)
      call field(store, "iterate.is_new", state%is_new_iterate)
      call field(store, "restart.is_due", state%restarts)
      call field(store, "restart.steps_since", state%since_restart)
      call field(store, "restart.length", state%restart_length)
      call field(store, "preconditioner.pairs", state%pairs)
      call field(store, "preconditioner.newest", state%newest_pair)
      call archive_step(store, state%step)
      call archive_direction(store, state%direction)
      call archive_line(store, state%line)
      call archive_default(store, state%default)
      call archive_safeguards(store, state%safeguards)
      if (.not. indices_are_in_range(state)) state%status = status_bad_options
   end subroutine archive_state

   pure logical function indices_are_in_range(state)
      type(solver_state), intent(in) :: state

      indices_are_in_range = state%phase >= phase_start .and. state%phase <= phase_done &
                             .and. state%status >= status_running .and. state%status <= ubound(status_names, 1) &
                             .and. state%newest_pair >= min(state%pairs, 1) .and. state%pairs >= 0 &
                             .and. max(state%newest_pair, state%pairs) <= state%options%memory
   end function indices_are_in_range

   subroutine archive_step(store, step)
      type(archive), intent(inout) :: store
      type(step_products), intent(inout) :: step

      call field(store, "step.gg", step%gg)
      call field(store, "step.gy", step%gy)
      call field(store, "step.yy", step%yy)
      call field(store, "step.gd", step%gd)
      call field(store, "step.dy", step%dy)
      call field(store, "step.dd", step%dd)
      call field(store, "step.gg0", step%gg0)
      call field(store, "step.g0g0", step%g0g0)
      call field(store, "step.g0d", step%g0d)
      call field(store, "step.f", step%f)
      call field(store, "step.f0", step%f0)
      call field(store, "step.alpha", step%alpha)
      call field(store, "step.xnorm", step%xnorm)
   end subroutine archive_step

   subroutine archive_direction(store, direction)
      type(archive), intent(inout) :: store
      type(search_direction), intent(inout) :: direction

      call field(store, "direction.beta", direction%rule%beta)
      call field(store, "direction.theta", direction%rule%theta)
      call field(store, "direction.gamma", direction%rule%gamma)
      call field(store, "direction.is_restart", direction%is_restart)
      call field(store, "direction.slope", direction%slope)
      call field(store, "direction.dd", direction%dd)
      call field(store, "direction.metric_dd", direction%metric_dd)
      call field(store, "direction.max_norm", direction%largest)
      call field(store, "direction.first_step", direction%first_step)
      call field(store, "direction.longest_step", direction%longest_step)
      call field(store, "origin.f", direction%f)
      call field(store, "origin.gg", direction%gg)
      call field(store, "origin.is_estimated", direction%origin_is_estimated)
      call field(store, "origin.slide", direction%origin_offset)
   end subroutine archive_direction

   subroutine archive_line(store, line)
      type(archive), intent(inout) :: store
      type(line_state), intent(inout) :: line

      call field(store, "search.c1", line%c1)
      call field(store, "search.c2", line%c2)
      call field(store, "search.tolerance", line%tolerance)
      call field(store, "search.is_scaled", line%is_scaled)
      call field(store, "search.is_in_noise", line%is_in_noise)
      call archive_point(store, "search.origin", line%origin)
      call archive_point(store, "search.left", line%left)
      call archive_point(store, "search.right", line%right)
      call field(store, "search.bracketed", line%bracketed)
      call field(store, "search.step", line%step)
      call field(store, "search.trials", line%trials)
      call field(store, "search.outcome", line%outcome)
      call field(store, "search.stage", line%stage)
      call field(store, "search.width", line%widths)
   end subroutine archive_line

   subroutine archive_point(store, name, point)
      type(archive), intent(inout) :: store
      character(len=*), intent(in) :: name
      type(line_point), intent(inout) :: point

      call field(store, name//".step", point%step)
      call field(store, name//".value", point%value)
      call field(store, name//".slope", point%slope)
   end subroutine archive_point

   !> An array that this run does not have has a count of 0.
   pure type(stored_array) function stored_array_at(state, position) result(array)
      type(solver_state), intent(in) :: state
      integer, intent(in) :: position
      integer :: m

      m = merge(state%options%memory, 0, state%has_metric)
      select case (position)
      case (1); array = columns("origin", column_x, 1)
      case (2); array = columns("origin_gradient", column_g, 1)
      case (3); array = columns("direction", column_d, 1)
      case (4); array = columns("fallback_gradient", column_kept_g, 1)
      case (5); array = columns("fallback_point", column_kept_x, 1)
      case (6); array = columns("restart_s", column_restart_s, merge(1, 0, state%is_default))
      case (7); array = columns("restart_y", column_restart_y, merge(1, 0, state%is_default))
      case (8); array = columns("preconditioned_g", column_hg, merge(1, 0, state%has_metric))
      case (9); array = columns("preconditioned_y", column_hy, merge(1, 0, state%has_metric))
      case (10); array = columns("preconditioned_origin_gradient", column_pg, merge(1, 0, state%options%preconditioned))
      case (11); array = columns("preconditioner_s", last_metric_column + 1, m)
      case (12); array = columns("preconditioner_y", last_metric_column + 1 + m, m)
      case (13); array = columns("preconditioner_py", last_metric_column + 1 + 2*m, &
                                 merge(m, 0, state%options%preconditioned))
      case (14); array = scalars("preconditioner_sy", 0, m)
      case (15); array = scalars("preconditioner_scaling", m, m)
      case default; array = stored_array()
      end select

   contains

      pure type(stored_array) function columns(name, first, count)
         character(len=*), intent(in) :: name
         integer, intent(in) :: first, count
         columns = stored_array(name, column_start(state, first), state%rows, state%n, count)
      end function columns

      pure type(stored_array) function scalars(name, offset, length)
         character(len=*), intent(in) :: name
         integer, intent(in) :: offset, length
         scalars = stored_array(name, column_start(state, state%columns + 1) + offset, length, length, min(length, 1))
      end function scalars

   end function stored_array_at

end module cg_checkpoint
