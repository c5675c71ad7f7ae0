!> What a catalogue says about one problem: its formula, sizes, start and least value.
module cg_problem_type
   use cg_kinds, only: wp
   use cg_formula, only: formula_type, term_count
   implicit none (type, external)
   private
   public :: problem_type, problem, name_length, fill_start, least_value

   integer, parameter :: name_length = 32
   integer, parameter :: longest_pattern = 4

   abstract interface
      pure subroutine start_for_size(x)
         import :: wp
         implicit none (type, external)
         real(wp), intent(out) :: x(:)
      end subroutine start_for_size

      pure real(wp) function minimum_for_size(n)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: n
      end function minimum_for_size
   end interface

   type :: problem_type
      character(len=name_length) :: name = ""  !! blank past the end of a catalogue
      character(len=name_length) :: collection = ""
      type(formula_type) :: formula = formula_type()
      integer :: least_n = 1
      integer :: n_multiple = 1  !! n must be a multiple of this
      integer :: default_n = 1
      real(wp) :: pattern(longest_pattern) = 0  !! the start repeats its first `period` values
      integer :: period = 1
      procedure(start_for_size), pointer, nopass :: start_rule => null()
      logical :: minimum_is_known = .false.
      real(wp) :: minimum = 0
      real(wp) :: minimum_per_term = 0
      procedure(minimum_for_size), pointer, nopass :: minimum_rule => null()
   end type problem_type

contains

   !> A catalogue entry. Give one kind of start, and a minimum only if it is the global one.
   pure type(problem_type) function problem(name, formula, start, minimum, start_rule, minimum_per_term, &
                                            minimum_rule, least_n)
      character(len=*), intent(in) :: name
      type(formula_type), value :: formula                  !! a pure function may copy pointers only from a value
      real(wp), intent(in), optional :: start(:)            !! values that repeat along x
      real(wp), intent(in), optional :: minimum             !! the same for every n
      procedure(start_for_size), optional :: start_rule     !! for a start that does not repeat
      real(wp), intent(in), optional :: minimum_per_term    !! for each pair, block or single variable
      procedure(minimum_for_size), optional :: minimum_rule
      integer, intent(in), optional :: least_n              !! if more than the width of one term

      problem%name = name
      problem%formula = formula
      problem%least_n = formula%width
      if (present(least_n)) problem%least_n = least_n
      if (present(start)) then
         problem%period = size(start)
         problem%pattern(:size(start)) = start
      end if
      if (present(start_rule)) problem%start_rule => start_rule
      problem%minimum_is_known = present(minimum) .or. present(minimum_per_term) .or. present(minimum_rule)
      if (present(minimum)) problem%minimum = minimum
      if (present(minimum_per_term)) problem%minimum_per_term = minimum_per_term
      if (present(minimum_rule)) problem%minimum_rule => minimum_rule
   end function problem

   pure subroutine fill_start(definition, x)
      type(problem_type), intent(in) :: definition
      real(wp), intent(out) :: x(:)
      integer :: i

      if (associated(definition%start_rule)) then
         call definition%start_rule(x)
      else
         do i = 1, definition%period
            x(i::definition%period) = definition%pattern(i)
         end do
      end if
   end subroutine fill_start

   !> Meaningful only if the minimum is known.
   pure real(wp) function least_value(definition, n)
      type(problem_type), intent(in) :: definition
      integer, intent(in) :: n

      if (associated(definition%minimum_rule)) then
         least_value = definition%minimum_rule(n)
      else
         least_value = definition%minimum + definition%minimum_per_term*term_count(definition%formula, n)
      end if
   end function least_value

end module cg_problem_type
