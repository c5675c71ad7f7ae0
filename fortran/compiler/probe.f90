!> The configuration builds this with a set of flags, to see whether the compiler takes them.
program probe
!$ use omp_lib, only: omp_get_max_threads
   implicit none (type, external)
!$ print *, omp_get_max_threads()
end program probe
