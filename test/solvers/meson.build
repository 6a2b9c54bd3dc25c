suites += [
  'solvers/an2c',
  'solvers/cases',
  'solvers/cubic',
  'solvers/newton_cg',
  'solvers/hsodm_adaptive',
  'solvers/hsodm_homotopy',
  'solvers/regularized_newton',
  'solvers/trust_region',
]
