suites += [
  'models/borrow',
  'models/decimal',
  'models/groups',
  'models/model',
  'models/reader',
  'models/throttle',
  'models/train',
]

allocation_suites += ['models/allocation', 'models/spread', 'models/targets']

executable('example_train', '../../docs/examples/train.c', dependencies: hvopt_dep)
