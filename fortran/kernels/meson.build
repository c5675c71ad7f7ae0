vectors = static_library('cgfort_vectors', 'cg_vectors.f90', link_with: kinds, pic: true)

# Built without OpenMP's threads, whose flag would make flang act on the simd directives that it only half supports.
loops = [
  static_library(
    'cgfort_loops',
    files('cg_loops.f90', 'cg_norms.f90'),
    fortran_args: simd_args,
    link_with: [kinds, vectors],
    pic: true,
  ),
]

# The same loops again for wider instructions: the module cg_NAME becomes cg_avx2_NAME.
# The processor decides between them at run time.
instruction_args = {'avx2': avx2_args, 'avx512': avx512_args}
foreach pair : [['avx2', 'loops']]
  instructions = pair[0]
  name = pair[1]
  copy = f'cg_@instructions@_@name@'
  source = configure_file(
    input: source_template,
    output: f'@copy@.f90',
    configuration: {'SOURCE': import('fs').read(f'cg_@name@.f90').replace(f'cg_@name@', copy)},
  )
  loops += static_library(
    f'cgfort_@instructions@_@name@',
    source,
    fortran_args: simd_args + instruction_args[instructions],
    link_with: [kinds, vectors],
    pic: true,
  )
endforeach

processor_args = []
foreach instructions, flags : instruction_args
  if flags.length() > 0
    processor_args += '-DCGFORT_' + instructions.to_upper()
  endif
endforeach

passes = static_library(
  'cgfort_passes',
  files('cg_passes.f90', 'cg_processor.c'),
  c_args: processor_args,
  fortran_args: simd_args,
  dependencies: openmp,
  link_with: [kinds, vectors, loops],
  pic: true,
)

kernels = [vectors, loops, passes]
