suites += [
  'solvers/cases',
]
