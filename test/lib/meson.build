suites += [
  'lib/vector',
]
