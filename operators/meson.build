sources += files('callbacks.c', 'check.c', 'distributed.c', 'matrix.c')
subdir('builtin')
subdir('cutest')
subdir('linear')
