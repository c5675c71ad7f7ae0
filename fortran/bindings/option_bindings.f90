! Setting up a run, as f2py sees it. Python checks every option, and the size of every array, before it calls.

subroutine state_length(length)
   use, intrinsic :: iso_c_binding, only: c_int
   use cg_buffer, only: buffer_length
   implicit none (type, external)
   integer(c_int), intent(out) :: length

   length = buffer_length()
end subroutine state_length

subroutine clear_state(buffer)
   use, intrinsic :: iso_c_binding, only: c_double
   use cg_buffer, only: state_in
   use cg_state, only: solver_state
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   type(solver_state), pointer :: state
   type(solver_state) :: new

   state => state_in(buffer(1))
   state = new
end subroutine clear_state

subroutine set_name(buffer, option, name)
   use, intrinsic :: iso_c_binding, only: c_double
   use cg_buffer, only: state_in
   use cg_state, only: solver_state
   use cg_status, only: status_bad_options
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   character(len=24), intent(in) :: option, name
   type(solver_state), pointer :: state

   state => state_in(buffer(1))
   select case (option)
   case ("method"); state%options%method = name
   case ("line_search"); state%options%line_search = name
   case ("restart"); state%options%restart = name
   case default; state%status = status_bad_options
   end select
end subroutine set_name

!> Whole numbers and flags come as doubles too, which hold them exactly.
subroutine set_number(buffer, option, number)
   use, intrinsic :: iso_c_binding, only: c_double, c_int64_t
   use cg_buffer, only: state_in
   use cg_status, only: status_bad_options
   use cg_state, only: solver_state
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   character(len=24), intent(in) :: option
   real(c_double), intent(in) :: number
   type(solver_state), pointer :: state

   state => state_in(buffer(1))
   select case (option)
   case ("c1"); state%options%c1 = number
   case ("c2"); state%options%c2 = number
   case ("gtol"); state%options%gtol = number
   case ("ftol"); state%options%ftol = number
   case ("xtol"); state%options%xtol = number
   case ("max_step"); state%options%max_step = number
   case ("max_trials"); state%options%max_trials = int(number)
   case ("norm"); state%options%norm = number
   case ("maxiter"); state%options%maxiter = int(number, c_int64_t)
   case ("maxfev"); state%options%maxfev = int(number, c_int64_t)
   case ("memory"); state%options%memory = int(number)
   case ("threads"); state%options%threads = int(number)
   case ("attempts"); state%options%attempts = int(number)
   case ("patience"); state%options%patience = int(number)
   case ("preconditioned"); state%options%preconditioned = number > 0
   case ("is_diagonal"); state%options%is_diagonal = number > 0
   case ("bounded"); state%options%bounded = number > 0
   case ("reports"); state%options%reports = number > 0
   case ("strict"); state%options%strict = number > 0
   case ("interruptible"); state%options%interruptible = number > 0
   case ("allow_avx2"); state%options%allow_avx2 = number > 0
   case default; state%status = status_bad_options
   end select
end subroutine set_number

subroutine set_parameter(buffer, position, number)
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   use cg_buffer, only: state_in
   use cg_state, only: solver_state
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   integer(c_int), intent(in) :: position
   real(c_double), intent(in) :: number
   type(solver_state), pointer :: state

   state => state_in(buffer(1))
   state%options%parameters(position) = number
end subroutine set_parameter

!> Fills in the defaults, and gives the search's constants as they then stand.
subroutine configure_state(buffer, status, c1, c2)
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   use cg_buffer, only: state_in
   use cg_setup, only: configure
   use cg_state, only: solver_state
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   integer(c_int), intent(out) :: status
   real(c_double), intent(out) :: c1, c2
   type(solver_state), pointer :: state

   state => state_in(buffer(1))
   call configure(state)
   status = state%status
   c1 = state%options%c1
   c2 = state%options%c2
end subroutine configure_state

subroutine size_state(buffer, n, work_length)
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t, c_long_long
   use cg_buffer, only: state_in
   use cg_setup, only: set_size
   use cg_state, only: solver_state
   use cg_workspace, only: work_size
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   integer(c_int), intent(in) :: n
   integer(c_long_long), intent(out) :: work_length
   type(solver_state), pointer :: state

   state => state_in(buffer(1))
   call set_size(state, n, int(n, c_int64_t))
   work_length = work_size(state)
end subroutine size_state

!> As size_state, on every process at once. work_length is 0 if any has bad options, or none has a variable.
subroutine size_part(buffer, n, combine, work_length)
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_long_long
   use cg_buffer, only: state_in, set_combiner
   use cg_setup, only: set_part_size
   use cg_state, only: solver_state
   use cg_status, only: status_bad_options
   use cg_workspace, only: work_size
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   integer(c_int), intent(in) :: n
   integer(c_long_long), intent(in) :: combine  !< The address of void combine(int *count, int *maxima, double *values)
   integer(c_long_long), intent(out) :: work_length
   type(solver_state), pointer :: state

   state => state_in(buffer(1))
   call set_combiner(state, combine)
   call set_part_size(state, n)
   work_length = 0
   if (state%status /= status_bad_options) work_length = work_size(state)
end subroutine size_part
