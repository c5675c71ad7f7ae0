!> Loops for a function that is singular at a bound. They are rare, and run on one thread.
module cg_wall_loops
   use cg_kinds, only: wp
   use cg_box_loops, only: make_usable
   use cg_vectors, only: vectors, column_x, column_g, column_d, column_lower, column_upper, combine_parts
   implicit none (type, external)
   private
   public :: make_origin_usable, cut_direction

contains

   !> Clears the held derivatives at the origin that are not finite.
   subroutine make_origin_usable(v)
      type(vectors), intent(in) :: v
      call make_usable(v%n, v%work(:v%n, column_x), v%work(:v%n, column_lower), v%work(:v%n, column_upper), &
                       v%work(:v%n, column_g))
   end subroutine make_origin_usable

   !> Cuts each element of d to this part of its variable's room, unless the slope would then not be negative.
   subroutine cut_direction(v, part, slope, dd)
      type(vectors), intent(in) :: v
      real(wp), intent(in) :: part
      real(wp), intent(out) :: slope, dd
      real(wp) :: sums(2)
      integer :: i

      sums = 0
      do i = 1, v%n
         sums = sums + cut(i)*[v%work(i, column_g), cut(i)]
      end do
      call combine_parts(v, 0, sums)
      slope = sums(1)
      dd = sums(2)
      if (.not. slope < 0) return
      do i = 1, v%n
         v%work(i, column_d) = cut(i)
      end do

   contains

      pure real(wp) function cut(row)
         integer, intent(in) :: row
         cut = min(max(v%work(row, column_d), part*(v%work(row, column_lower) - v%work(row, column_x))), &
                   part*(v%work(row, column_upper) - v%work(row, column_x)))
      end function cut

   end subroutine cut_direction

end module cg_wall_loops
