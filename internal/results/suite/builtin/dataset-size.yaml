# The paper's study of validation error against the size of the training set.
# Read it in the Learning table. This takes a cluster.
version: 1
effort: paper
parallel: 6
recipe:
  models: [nn-e, nn-p]
  paper: {validation: 5000}
settings:
  - name: samples_100
    problem: cflp_10_10
    scenarios: [100]
    recipe: {paper: {samples: 100, sets: 100}}
  - name: samples_500
    problem: cflp_10_10
    scenarios: [100]
    recipe: {paper: {samples: 500, sets: 500}}
  - name: samples_1000
    problem: cflp_10_10
    scenarios: [100]
    recipe: {paper: {samples: 1000, sets: 1000}}
  - name: samples_5000
    problem: cflp_10_10
    scenarios: [100]
    recipe: {paper: {samples: 5000, sets: 5000}}
  - name: samples_10000
    problem: cflp_10_10
    scenarios: [100]
    recipe: {paper: {samples: 10000, sets: 10000}}
  - name: samples_20000
    problem: cflp_10_10
    scenarios: [100]
    recipe: {paper: {samples: 20000, sets: 20000}}
