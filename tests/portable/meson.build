# A shared library that a C program calls, as Python calls the extension.
runs = shared_library('fortran_runs', 'fortran_runs.f90', dependencies: cgfort_dep, link_language: 'fortran')
executable('print_runs', 'print_runs.c', link_with: runs, link_language: 'c')
