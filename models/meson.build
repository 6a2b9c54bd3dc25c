sources += files(
  'classes.c',
  'data.c',
  'libsvm.c',
  'load.c',
  'model.c',
  'plain_entries.c',
  'predict.c',
  'reader.c',
  'save.c',
  'spread.c',
  'text/codec.c',
  'text/decimal.c',
  'text/lines.c',
  'text/sink.c',
  'text/source.c',
  'train.c',
  'trainer.c',
  'training.c',
  'validate.c',
)

compression = get_option('compression')
codecs = {
  'GZIP': dependency('zlib', required: compression),
  'BZIP2': cc.find_library('bz2', has_headers: 'bzlib.h', required: compression),
  'XZ': dependency('liblzma', required: compression),
  'ZSTD': dependency('libzstd', version: '>=1.4', required: compression),
}
foreach name, codec : codecs
  if codec.found()
    dependencies += codec
    feature_arguments += '-DHV_HAVE_' + name
  endif
endforeach
