project(
  'cgfort',
  'c',
  version: '0.1.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release'],
)

if not add_languages('fortran', required: false, native: false)
  error(
    'cgfort needs a Fortran compiler. Install one with "sudo apt-get install gfortran" (Debian, Ubuntu), ',
    '"sudo dnf install gcc-gfortran" (Fedora), "brew install gcc" (macOS) ',
    'or "conda install -c conda-forge fortran-compiler", and try again.',
  )
endif

subdir('fortran')
if get_option('python')
  subdir('python')
endif
if get_option('portability_checks')
  subdir('tests/portable')
endif
