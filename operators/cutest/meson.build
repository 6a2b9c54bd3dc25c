sources += files('folder.c', 'problem.c')
dependencies += cc.find_library('dl', required: false)
