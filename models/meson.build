sources += files(
  'classes.c',
  'data/borrow.c',
  'data/data.c',
  'data/libsvm.c',
  'data/plain_entries.c',
  'data/reader.c',
  'data/weights.c',
  'load.c',
  'losses.c',
  'model.c',
  'predict.c',
  'save.c',
  'text/codec.c',
  'text/decimal.c',
  'text/lines.c',
  'text/sink.c',
  'text/source.c',
  'text/words.c',
  'train/auc.c',
  'train/fit.c',
  'train/goals.c',
  'train/group.c',
  'train/grouping.c',
  'train/recession.c',
  'train/separation.c',
  'train/solve.c',
  'train/spread.c',
  'train/start.c',
  'train/summary.c',
  'train/targets.c',
  'train/train.c',
  'train/trainer.c',
  'train/training.c',
  'train/validate.c',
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
