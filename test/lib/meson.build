suites += [
  'lib/backend',
  'lib/eigen',
  'lib/leftmost',
  'lib/oracle',
  'lib/vector',
]
