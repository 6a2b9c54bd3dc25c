sources += files('callbacks.c', 'matrix.c')
subdir('linear')
