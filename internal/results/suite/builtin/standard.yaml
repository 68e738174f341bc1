# All 53 rows of the paper with our own recipe, sized for two cores: one scenario
# set for each row and a short extensive form.
version: 1
effort: standard
parallel: 2
extensive_limit: 10s
recipe:
  models: [nn-e, nn-p, lr]
settings:
  - problem: cflp_10_10
    scenarios: [100, 500, 1000]
  - problem: cflp_25_25
    scenarios: [100, 500, 1000]
  - problem: cflp_50_50
    scenarios: [100, 500, 1000]
    # Closing these second stages would take longer than the rest of the suite. The
    # table shows the range that the limit leaves.
    recipe: {evaluation: {nodes: 50}}
  - problem: sslp_5_25
    scenarios: [50, 100]
  - problem: sslp_10_50
    scenarios: [50, 100, 500, 1000, 2000]
  - problem: sslp_15_45
    scenarios: [5, 10, 15]
  - problem: invp_b_e
    scenarios: [4, 9, 36, 121, 441, 1681, 10000]
  - problem: invp_b_h
    scenarios: [4, 9, 36, 121, 441, 1681, 10000]
  - problem: invp_i_e
    scenarios: [4, 9, 36, 121, 441, 1681, 10000]
  - problem: invp_i_h
    scenarios: [4, 9, 36, 121, 441, 1681, 10000]
  - problem: pp
    scenarios: [125, 216, 343, 512, 729, 1000]
