! Saving and loading a run, as f2py sees it. The lengths are those of cg_archive.

!> Up to 256 numbers, and their names in 40 characters each.
subroutine save_fields(buffer, names, values, count)
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   use cg_archive, only: archive
   use cg_buffer, only: state_in
   use cg_checkpoint, only: archive_state
   use cg_state, only: solver_state
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   character(len=10240), intent(out) :: names
   real(c_double), intent(out) :: values(256)
   integer(c_int), intent(out) :: count
   type(solver_state), pointer :: state
   type(archive) :: store

   state => state_in(buffer(1))
   call archive_state(store, state)
   names = transfer(store%names, names)
   values = store%values
   count = store%count
end subroutine save_fields

!> Into a cleared state whose names are set. work_length is 0 if the numbers are not a run's.
subroutine load_fields(buffer, names, values, count, work_length)
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_long_long
   use cg_archive, only: archive, most_fields
   use cg_buffer, only: state_in
   use cg_checkpoint, only: archive_state
   use cg_state, only: solver_state
   use cg_status, only: status_bad_options
   use cg_workspace, only: work_size
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   character(len=10240), intent(in) :: names
   real(c_double), intent(in) :: values(256)
   integer(c_int), intent(in) :: count
   integer(c_long_long), intent(out) :: work_length
   type(solver_state), pointer :: state
   type(archive) :: store

   state => state_in(buffer(1))
   store%is_loading = .true.
   store%count = min(count, most_fields)
   store%names = transfer(names, store%names)
   store%values = values
   call archive_state(store, state)
   work_length = 0
   if (state%status /= status_bad_options) work_length = work_size(state)
end subroutine load_fields

subroutine read_names(buffer, method, line_search, restart)
   use, intrinsic :: iso_c_binding, only: c_double
   use cg_buffer, only: state_in
   use cg_state, only: solver_state
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   character(len=24), intent(out) :: method, line_search, restart
   type(solver_state), pointer :: state

   state => state_in(buffer(1))
   method = state%options%method
   line_search = state%options%line_search
   restart = state%options%restart
end subroutine read_names

!> Where the arrays of one name lie in the work array: see stored_array.
subroutine array_at(buffer, position, name, start, stride, length, count, width, padding)
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_long_long
   use cg_buffer, only: state_in
   use cg_state, only: solver_state
   use cg_stored_arrays, only: stored_array, stored_array_at
   implicit none (type, external)
   real(c_double), intent(inout), target :: buffer(*)
   integer(c_int), intent(in) :: position
   character(len=40), intent(out) :: name
   integer(c_long_long), intent(out) :: start, stride
   integer(c_int), intent(out) :: length, count, padding
   integer(c_int), intent(out) :: width  !< Of a number, in bytes
   type(solver_state), pointer :: state
   type(stored_array) :: array

   state => state_in(buffer(1))
   array = stored_array_at(state, position)
   name = array%name
   start = array%start
   stride = array%stride
   length = array%length
   count = array%count
   width = merge(4, 8, array%is_single)
   padding = array%padding
end subroutine array_at
