project(
  'hvopt',
  'c',
  version: '1.0.0',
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

exports = meson.current_source_dir() / 'include/exports.map'

# A parent project gets the one kind of library that its default_library names.
libhvopt = build_target(
  'hvopt',
  sources,
  target_type: meson.is_subproject() ? 'library' : 'both_libraries',
  objects: objects,
  c_args: feature_arguments,
  include_directories: private_include,
  dependencies: dependencies,
  gnu_symbol_visibility: 'hidden',
  link_args: cc.get_supported_link_arguments('-Wl,--version-script=' + exports),
  link_depends: exports,
  version: meson.project_version(),
  soversion: 1,
  build_by_default: not wheel,
  install: not wheel,
)
hvopt_dep = declare_dependency(link_with: libhvopt, include_directories: public_include)
meson.override_dependency('hvopt', hvopt_dep)

if not wheel
  install_subdir('include/hvopt', install_dir: get_option('includedir'))
  import('pkgconfig').generate(
    libhvopt,
    description: 'Minimisation of smooth functions from Hessian-vector products',
  )
endif
if meson.is_subproject()
  subdir_done()
endif

hvopt_static_dep = declare_dependency(
  link_with: libhvopt.get_static_lib(),
  include_directories: public_include,
  dependencies: dependencies,
)

if wheel or get_option('python') != ''
  subdir('python/hvopt')
endif
if wheel
  subdir_done()
endif

subdir('cli')
executable('hvopt', hvopt_sources, dependencies: cli_dep, install: true)
install_man('docs/man/hvopt.1')

mpi = dependency('mpi', language: 'c', required: get_option('mpi'), include_type: 'system')
if mpi.found()
  executable('hvopt-mpi', hvopt_mpi_sources, dependencies: [cli_dep, mpi], install: true)
  install_man('docs/man/hvopt-mpi.1')
endif

subdir('test')
