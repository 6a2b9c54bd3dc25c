suites += [
  'models/borrow',
  'models/decimal',
  'models/model',
  'models/reader',
  'models/train',
]

allocation_suites += ['models/allocation', 'models/spread']

executable('example_train', '../../docs/examples/train.c', dependencies: hvopt_dep)
