openmp = dependency('openmp', language: 'fortran', required: get_option('openmp'))

# Unroll-and-jam breaks a group of lanes into halves, and makes the sums three times slower.
loop_args = fortran_args + fortran.get_supported_arguments('-fopenmp-simd', '-fno-loop-unroll-and-jam')
avx2_args = host_machine.cpu_family() == 'x86_64' ? fortran.get_supported_arguments('-mavx2') : []

jobs = static_library('cgfort_jobs', 'cg_vectors.f90', fortran_args: fortran_args, link_with: kinds, pic: true)

# The same loops under another name, for processors with AVX2. cg_passes chooses between the two as it runs.
avx2_source = configure_file(
  input: 'cg_loops.f90',
  output: 'cg_avx2_loops.f90',
  command: [
    find_program('python3'),
    '-c', 'import sys; open(sys.argv[2], "w").write(open(sys.argv[1]).read().replace("cg_loops", "cg_avx2_loops"))',
    '@INPUT@', '@OUTPUT@',
  ],
)
avx2_loops = static_library(
  'cgfort_avx2_loops',
  avx2_source,
  fortran_args: loop_args + avx2_args,
  link_with: [kinds, jobs],
  pic: true,
)

kernels = static_library(
  'cgfort_kernels',
  files('cg_loops.f90', 'cg_norms.f90', 'cg_processor.c', 'cg_passes.f90'),
  c_args: avx2_args.length() > 0 ? ['-DCGFORT_AVX2'] : [],
  fortran_args: loop_args,
  dependencies: openmp,
  link_with: [kinds, jobs, avx2_loops],
  pic: true,
)
