executable(
  'homogeneous',
  'programs/homogeneous.c',
  include_directories: private_include,
  dependencies: hvopt_static_dep,
  build_by_default: false,
)

petsc = dependency('PETSc', include_type: 'system', required: get_option('petsc'))
tao = []
if petsc.found()
  mpi = dependency('mpi', language: 'c', include_type: 'system', required: get_option('petsc'))
  if mpi.found()
    tao = declare_dependency(compile_args: '-DHV_HAVE_PETSC', dependencies: [petsc, mpi])
  endif
endif

executable(
  'runner',
  ['programs/runner.c', 'programs/ours.c', 'programs/tao.c'],
  include_directories: private_include,
  dependencies: [hvopt_static_dep, tao, cc.find_library('rt', required: false)],
  build_by_default: false,
)

shared_module(
  'lmvm',
  'programs/lmvm.c',
  dependencies: tao,
  gnu_symbol_visibility: 'default',
  build_by_default: false,
)

executable(
  'passes',
  'programs/passes.c',
  include_directories: private_include,
  dependencies: hvopt_static_dep,
  build_by_default: false,
)
