suites += [
  'solvers/an2c',
  'solvers/auto',
  'solvers/auto_policy',
  'solvers/auto_schedule',
  'solvers/bounds',
  'solvers/bounds_properties',
  'solvers/bounds_saddles',
  'solvers/cases',
  'solvers/concurrent',
  'solvers/cubic',
  'solvers/diagnosis',
  'solvers/extremes',
  'solvers/hsodm',
  'solvers/hsodm_adaptive',
  'solvers/hsodm_homotopy',
  'solvers/keep',
  'solvers/lbfgs',
  'solvers/newton_cg',
  'solvers/precision',
  'solvers/properties',
  'solvers/refinement',
  'solvers/regularized_newton',
  'solvers/saddles',
  'solvers/solver',
  'solvers/squares',
  'solvers/trust_region',
  'solvers/values',
]

executable('example_minimize', '../../docs/examples/minimize.c', dependencies: hvopt_dep)
executable(
  'example_least_squares',
  '../../docs/examples/least_squares.c',
  dependencies: [hvopt_dep, math],
)

allocation_suites += 'solvers/allocation'
