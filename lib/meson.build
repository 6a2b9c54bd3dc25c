sources += files(
  'base/error.c',
  'base/memory.c',
  'base/options.c',
  'base/random.c',
  'base/text.c',
  'base/throttle.c',
  'base/version.c',
  'blocks.c',
  'box/box.c',
  'box/face.c',
  'box/interior.c',
  'box/step.c',
  'eigen/arpack.c',
  'eigen/eigen.c',
  'eigen/homogeneous.c',
  'eigen/lanczos.c',
  'eigen/leftmost.c',
  'eigen/oracle.c',
  'eigen/pair.c',
  'eigen/probe.c',
  'eigen/tridiagonal.c',
  'factor/assembly.c',
  'factor/cholmod.c',
  'factor/colouring.c',
  'factor/dense.c',
  'factor/factored.c',
  'factor/probing.c',
  'factor/sampling.c',
  'factor/scaling.c',
  'factor/symmetric.c',
  'factor/units.c',
  'operator.c',
  'pattern.c',
  'problem/bounds.c',
  'problem/domain.c',
  'problem/noise.c',
  'problem/problem.c',
  'ranks.c',
  'step/assembled.c',
  'step/backend.c',
  'step/capped_cg.c',
  'step/cg.c',
  'step/cg_race.c',
  'step/damping.c',
  'step/delta.c',
  'step/factor.c',
  'step/iterated.c',
  'step/krylov.c',
  'step/lengths.c',
  'step/pairs.c',
  'step/quadratic.c',
  'step/secular.c',
  'tiled.c',
  'vector.c',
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
