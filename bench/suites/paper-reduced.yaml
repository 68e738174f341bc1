# The paper's protocol, with all its labels, on one setting of each family. Only
# NN-E's search is cut down, from 100 configurations of 2,000 epochs. SSLP needs --siplib.
version: 1
effort: paper
parallel: 2
settings:
  - {name: cflp-p, problem: cflp_10_10, scenarios: [100], test_sets: 10, recipe: &whole {models: [nn-p, lr]}}
  - {name: sslp-p, problem: sslp_5_25, scenarios: [50], test_sets: 11, recipe: *whole}
  - {name: invp-p, problem: invp_b_e, scenarios: [121], recipe: *whole}
  - {name: pp-p, problem: pp, scenarios: [125], recipe: *whole}
  - name: cflp-e
    problem: cflp_10_10
    scenarios: [100]
    test_sets: 10
    recipe: &reduced {models: [nn-e], search: {configurations: 24, epochs: 200, halving: true}}
  - {name: sslp-e, problem: sslp_5_25, scenarios: [50], test_sets: 11, recipe: *reduced}
  - {name: invp-e, problem: invp_b_e, scenarios: [121], recipe: *reduced}
  - {name: pp-e, problem: pp, scenarios: [125], recipe: *reduced}
