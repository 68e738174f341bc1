# The paper's experiments by the paper's protocol. This takes a cluster, and
# --siplib for SSLP, whose first set is then the SIPLIB file's own.
version: 1
effort: paper
parallel: 11
test_sets: 10
extensive_limit: 3h
settings:
  - problem: cflp_10_10
    scenarios: [100, 500, 1000]
  - problem: cflp_25_25
    scenarios: [100, 500, 1000]
  - problem: cflp_50_50
    scenarios: [100, 500, 1000]
  - problem: sslp_5_25
    scenarios: [50, 100]
    test_sets: 11
  - problem: sslp_10_50
    scenarios: [50, 100, 500, 1000, 2000]
    test_sets: 11
  - problem: sslp_15_45
    scenarios: [5, 10, 15]
    test_sets: 11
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
