suites += [
  'lib/assembly',
  'lib/backend',
  'lib/capped_cg',
  'lib/cg',
  'lib/eigen',
  'lib/leftmost',
  'lib/lengths',
  'lib/oracle',
  'lib/delta',
  'lib/tiled',
  'lib/vector',
]
