suites += [
  'lib/backend',
  'lib/eigen',
  'lib/leftmost',
  'lib/oracle',
  'lib/delta',
  'lib/tiled',
  'lib/vector',
]
