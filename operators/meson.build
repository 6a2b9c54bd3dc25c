sources += files('callbacks.c', 'matrix.c')
