project(
  'hvopt',
  'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=0.61',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

cc = meson.get_compiler('c')
wheel = get_option('wheel')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DHV_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-ffp-contract=off',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wmissing-prototypes',
    '-Wvla',
    '-Wno-missing-field-initializers',
  ),
  language: 'c',
)

public_include = include_directories('include')
private_include = include_directories('.', 'include')

math = cc.find_library('m', required: false)
openmp = dependency('openmp')
lapack = dependency('openblas', required: false)
if not lapack.found()
  lapack = [dependency('lapack'), dependency('blas')]
endif

# Each folder adds to these.
sources = []
objects = []
dependencies = [math, openmp, lapack, dependency('threads')]
feature_arguments = []

subdir('lib')
subdir('operators')
subdir('solvers')
subdir('models')

libhvopt = both_libraries(
  'hvopt',
  sources,
  objects: objects,
  c_args: feature_arguments,
  include_directories: private_include,
  dependencies: dependencies,
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  build_by_default: not wheel,
  install: not wheel,
)

hvopt_dep = declare_dependency(link_with: libhvopt, include_directories: public_include)
hvopt_static_dep = declare_dependency(
  link_with: libhvopt.get_static_lib(),
  include_directories: public_include,
  dependencies: dependencies,
)
meson.override_dependency('hvopt', hvopt_dep)

if wheel or get_option('python') != ''
  subdir('python/hvopt')
endif
if wheel
  subdir_done()
endif

install_subdir('include/hvopt', install_dir: get_option('includedir'))
import('pkgconfig').generate(
  libhvopt,
  description: 'Minimisation of smooth functions from Hessian-vector products',
)

subdir('cli')
executable('hvopt', hvopt_sources, dependencies: cli_dep, install: true)

mpi = dependency('mpi', language: 'c', required: get_option('mpi'), include_type: 'system')
if mpi.found()
  executable('hvopt-mpi', hvopt_mpi_sources, dependencies: [cli_dep, mpi], install: true)
endif

subdir('test')
