cli_sources = files(
  'arguments.c',
  'common.c',
  'json.c',
  'list.c',
  'main.c',
  'objective.c',
  'predict.c',
  'progress.c',
  'score.c',
  'solving.c',
  'train.c',
  'validate.c',
)
