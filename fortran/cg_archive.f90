!> Numbers stored by name. A part lists its fields once, in one procedure that both saves and loads them.
!>
!> The names are those of the checkpoint format in docs/formats.md. A field that is missing keeps its default.
module cg_archive
   use, intrinsic :: iso_fortran_env, only: int64
   use cg_kinds, only: wp
   implicit none (type, external)
   private
   public :: field

   integer, parameter, public :: most_fields = 256, field_name_length = 40

   type, public :: archive
      logical :: is_loading = .false.
      integer :: count = 0
      character(len=field_name_length) :: names(most_fields) = ""
      real(wp) :: values(most_fields) = 0
   end type archive

   interface field
      module procedure real_field, real_fields, count_field, integer_field, logical_field
   end interface field

contains

   pure subroutine real_field(store, name, value)
      type(archive), intent(inout) :: store
      character(len=*), intent(in) :: name
      real(wp), intent(inout) :: value
      integer :: i

      if (store%is_loading) then
         do i = 1, store%count
            if (store%names(i) == name) value = store%values(i)
         end do
      else if (store%count < most_fields) then
         store%count = store%count + 1
         store%names(store%count) = name
         store%values(store%count) = value
      end if
   end subroutine real_field

   !> Up to nine, as name.1, name.2 and so on.
   pure subroutine real_fields(store, name, values)
      type(archive), intent(inout) :: store
      character(len=*), intent(in) :: name
      real(wp), intent(inout) :: values(:)
      integer :: i

      do i = 1, size(values)
         call real_field(store, name//"."//achar(iachar("0") + i), values(i))
      end do
   end subroutine real_fields

   pure subroutine count_field(store, name, value)
      type(archive), intent(inout) :: store
      character(len=*), intent(in) :: name
      integer(int64), intent(inout) :: value
      real(wp) :: number

      number = real(value, wp)
      call real_field(store, name, number)
      value = huge(value)
      if (abs(number) < real(huge(value), wp)) value = int(number, int64)
   end subroutine count_field

   pure subroutine integer_field(store, name, value)
      type(archive), intent(inout) :: store
      character(len=*), intent(in) :: name
      integer, intent(inout) :: value
      real(wp) :: number

      number = value
      call real_field(store, name, number)
      value = huge(value)
      if (abs(number) < huge(value)) value = int(number)
   end subroutine integer_field

   pure subroutine logical_field(store, name, value)
      type(archive), intent(inout) :: store
      character(len=*), intent(in) :: name
      logical, intent(inout) :: value
      real(wp) :: number

      number = merge(1, 0, value)
      call real_field(store, name, number)
      value = number > 0
   end subroutine logical_field

end module cg_archive
