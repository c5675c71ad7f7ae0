!> The tests that make the next direction steepest descent.
module cg_restarts
   use, intrinsic :: iso_fortran_env, only: int64
   use cg_kinds, only: wp, name_length
   implicit none (type, external)
   private
   public :: restart_tests_named, needs_restart

   character(len=name_length), parameter, public :: restart_names(4) = [ &
      character(len=name_length) :: "powell", "every_n", "powell+every_n", "none"]

   real(wp), parameter :: powell_ratio = 0.2_wp  !< Powell's (1977) own

   type, public :: restart_tests
      logical :: powell = .false.   !< Successive gradients are far from orthogonal
      logical :: every_n = .false.  !< n steps have passed since the last restart
   end type restart_tests

contains

   pure type(restart_tests) function restart_tests_named(name) result(tests)
      character(len=*), intent(in) :: name
      tests = restart_tests(powell=index(name, "powell") > 0, every_n=index(name, "every_n") > 0)
   end function restart_tests_named

   pure logical function needs_restart(tests, gg0, gg, since_restart, n)
      type(restart_tests), intent(in) :: tests
      real(wp), intent(in) :: gg0, gg
      integer(int64), intent(in) :: since_restart, n
      needs_restart = (tests%powell .and. abs(gg0) >= powell_ratio*gg) .or. (tests%every_n .and. since_restart >= n)
   end function needs_restart

end module cg_restarts
