suites += [
  'lib/assembly',
  'lib/backend',
  'lib/capped_cg',
  'lib/eigen',
  'lib/leftmost',
  'lib/oracle',
  'lib/delta',
  'lib/tiled',
  'lib/vector',
]
