# One small setting of each family, at the quick effort.
version: 1
effort: quick
extensive_limit: 5s
settings:
  - problem: cflp_10_10
    scenarios: [100]
    test_sets: 10
  - problem: sslp_5_25
    scenarios: [50]
  - problem: invp_b_e
    scenarios: [36, 121]
  - problem: pp
    scenarios: [125]
