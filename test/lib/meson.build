suites += [
  'lib/assembly',
  'lib/backend',
  'lib/capped_cg',
  'lib/cg',
  'lib/cholesky',
  'lib/eigen',
  'lib/leftmost',
  'lib/lengths',
  'lib/oracle',
  'lib/delta',
  'lib/tiled',
  'lib/vector',
]
