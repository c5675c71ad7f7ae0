!> Derived types cannot cross f2py, so Python holds a solver's state as an array of doubles.
module cg_buffer
   use, intrinsic :: iso_c_binding, only: c_double, c_f_pointer, c_loc, c_long_long, c_intptr_t, c_null_funptr, &
                                          c_f_procpointer
   use cg_state, only: solver_state
   use cg_vectors, only: combiner
   implicit none (type, external)
   private
   public :: state_in, buffer_length, set_combiner

contains

   pure integer function buffer_length()
      type(solver_state) :: state
      buffer_length = storage_size(state)/storage_size(1.0_c_double) + 1
   end function buffer_length

   function state_in(first) result(state)
      real(c_double), intent(in), target :: first  !< The array's first element
      type(solver_state), pointer :: state
      call c_f_pointer(c_loc(first), state)
   end function state_in

   subroutine set_combiner(state, address)
      type(solver_state), intent(inout) :: state
      integer(c_long_long), intent(in) :: address
      procedure(combiner), pointer :: combine

      call c_f_procpointer(transfer(int(address, c_intptr_t), c_null_funptr), combine)
      state%combine => combine
   end subroutine set_combiner

end module cg_buffer
