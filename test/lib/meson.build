suites += [
  'lib/backend',
  'lib/eigen',
  'lib/leftmost',
  'lib/oracle',
  'lib/delta',
  'lib/vector',
]
