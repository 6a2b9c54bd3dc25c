sources += files(
  'error.c',
  'memory.c',
  'operator.c',
  'pattern.c',
  'problem.c',
  'random.c',
  'text.c',
  'vector.c',
  'version.c',
)
