# The default schedule's suite: our own recipe on six small settings and three of
# real size. They run one at a time, so that their times compare between nights.
version: 1
effort: standard
extensive_limit: 10s
settings:
  - problem: cflp_10_10
    scenarios: [100]
    test_sets: 3
  - problem: sslp_10_50
    scenarios: [100, 1000]
  - problem: sslp_15_45
    scenarios: [15]
  - problem: invp_b_e
    scenarios: [121, 1681]
  - problem: invp_i_h
    scenarios: [121, 1681]
  - problem: pp
    scenarios: [125, 512]
  - problem: cflp_25_25
    scenarios: [1000]
  - problem: cflp_50_50
    scenarios: [100]
    # Closing these second stages would take longer than the rest of the suite.
    recipe: {evaluation: {nodes: 50}}
  - problem: sslp_30_100
    scenarios: [200]
