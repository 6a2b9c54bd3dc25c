sources += files(
  'callbacks.c',
  'check.c',
  'differences.c',
  'distributed/messages.c',
  'distributed/sum.c',
  'matrix.c',
)
subdir('builtin')
subdir('cutest')
subdir('linear')
