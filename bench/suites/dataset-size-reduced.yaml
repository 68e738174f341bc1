# The built-in dataset-size suite, with all its labels. Only NN-E's search is cut
# down, from 100 configurations of 2,000 epochs.
version: 1
effort: paper
parallel: 2
recipe:
  paper: {validation: 5000}
settings:
  - {name: p-100, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-p], paper: {samples: 100}}}
  - {name: p-500, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-p], paper: {samples: 500}}}
  - {name: p-1000, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-p], paper: {samples: 1000}}}
  - {name: p-5000, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-p], paper: {samples: 5000}}}
  - {name: p-10000, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-p], paper: {samples: 10000}}}
  - {name: p-20000, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-p], paper: {samples: 20000}}}
  - {name: e-100, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-e], paper: {sets: 100}, search: &reduced {configurations: 8, epochs: 120, halving: true}}}
  - {name: e-500, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-e], paper: {sets: 500}, search: *reduced}}
  - {name: e-1000, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-e], paper: {sets: 1000}, search: *reduced}}
  - {name: e-5000, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-e], paper: {sets: 5000}, search: *reduced}}
  - {name: e-10000, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-e], paper: {sets: 10000}, search: *reduced}}
  - {name: e-20000, problem: cflp_10_10, scenarios: [100], recipe: {models: [nn-e], paper: {sets: 20000}, search: *reduced}}
