sources += files(
  'eigen/arpack.c',
  'eigen/eigen.c',
  'eigen/homogeneous.c',
  'eigen/lanczos.c',
  'eigen/leftmost.c',
  'eigen/oracle.c',
  'eigen/tridiagonal.c',
  'error.c',
  'factor/assembly.c',
  'factor/cholmod.c',
  'factor/colouring.c',
  'factor/dense.c',
  'factor/factored.c',
  'factor/probing.c',
  'factor/scaling.c',
  'factor/symmetric.c',
  'memory.c',
  'operator.c',
  'options.c',
  'pattern.c',
  'problem.c',
  'random.c',
  'ranks.c',
  'step/backend.c',
  'step/capped_cg.c',
  'step/delta.c',
  'step/factor.c',
  'step/krylov.c',
  'step/quadratic.c',
  'step/secant.c',
  'step/secular.c',
  'text.c',
  'tiled.c',
  'vector.c',
  'version.c',
)

# SuiteSparse has a pkg-config file from version 7.2 on.
cholmod_option = get_option('cholmod')
cholmod = dependency(cholmod_option.disabled() ? '' : 'CHOLMOD', required: false)
if not cholmod.found()
  cholmod = cc.find_library(
    'cholmod',
    has_headers: 'suitesparse/cholmod.h',
    required: cholmod_option,
  )
endif
if cholmod.found()
  dependencies += cholmod
  feature_arguments += '-DHV_HAVE_CHOLMOD'
endif

arpack = dependency('arpack', required: get_option('arpack'))
if arpack.found()
  dependencies += arpack.as_system()
  feature_arguments += '-DHV_HAVE_ARPACK'
endif
