!> The configuration builds this with a set of flags, to see whether the compiler takes them.
program probe
   implicit none (type, external)
end program probe
