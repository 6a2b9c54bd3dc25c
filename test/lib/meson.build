suites += [
  'lib/backend',
  'lib/vector',
]
