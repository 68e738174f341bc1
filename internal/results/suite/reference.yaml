# Figures for the tables. No experiment reads them.
#
# "paper" is from the result tables of Dumouchelle, Patel, Khalil and Bodur,
# "Neur2SP: Neural Two-Stage Stochastic Programming", NeurIPS 2022, where the
# extensive form had three hours. Each is a mean over the first "sets" scenario
# sets; with "siplib", the SIPLIB file's own scenarios count as the first. For
# that set alone the paper gives gaps, which are turned into objectives here.
#
# "optima" has a value for each of the first sets. SSLP's are those published with
# SIPLIB (Ahmed et al., 2015). The others come from enumerating decisions, and
# those of pp are good to about 0.01.
- problem: cflp_10_10
  scenarios: 100
  optima: [7066.3290, 6968.2776, 6990.2599, 6899.1618, 6874.1567, 7190.2214, 7268.6541, 6972.5765, 6966.5299, 6751.4985]
  paper:
    - sets: 10
      objective: {nn-e: 7174.57, nn-p: 7109.62, lr: 10418.87, extensive: 6994.77}
      seconds: {nn-e: 0.38, nn-p: 8.28, extensive: 4410.60}
      difference: {nn-e: 2.58, nn-p: 1.65}
      time_to: {nn-e: 8.87, nn-p: 12.69}
- problem: cflp_10_10
  scenarios: 500
  paper:
    - sets: 10
      objective: {nn-e: 7171.79, nn-p: 7068.91, lr: 10410.19, extensive: 7003.30}
      seconds: {nn-e: 0.60, nn-p: 206.30, extensive: 10800.17}
      difference: {nn-e: 2.41, nn-p: 0.94}
      time_to: {nn-e: 415.89, nn-p: 2034.73}
- problem: cflp_10_10
  scenarios: 1000
  paper:
    - sets: 10
      objective: {nn-e: 7154.60, nn-p: 7040.70, lr: 10406.08, extensive: 7088.56}
      seconds: {nn-e: 0.64, nn-p: 856.77, extensive: 10800.87}
      difference: {nn-e: 0.94, nn-p: -0.67}
      time_to: {nn-e: 580.50, nn-p: 7551.00}
- problem: cflp_25_25
  scenarios: 100
  paper:
    - sets: 10
      objective: {nn-e: 11773.01, nn-p: 11773.01, lr: 23309.73, extensive: 11864.83}
      seconds: {nn-e: 0.44, nn-p: 4.86, extensive: 10800.06}
      difference: {nn-e: -0.75, nn-p: -0.75}
- problem: cflp_25_25
  scenarios: 500
  paper:
    - sets: 10
      objective: {nn-e: 11726.34, nn-p: 11726.34, lr: 23310.34, extensive: 12170.67}
      seconds: {nn-e: 0.54, nn-p: 26.41, extensive: 10800.14}
      difference: {nn-e: -3.62, nn-p: -3.62}
- problem: cflp_25_25
  scenarios: 1000
  paper:
    - sets: 10
      objective: {nn-e: 11709.90, nn-p: 11709.90, lr: 23309.85, extensive: 11868.04}
      seconds: {nn-e: 0.58, nn-p: 54.45, extensive: 10800.36}
      difference: {nn-e: -1.32, nn-p: -1.32}
- problem: cflp_50_50
  scenarios: 100
  paper:
    - sets: 10
      objective: {nn-e: 25236.33, nn-p: 25019.64, lr: 45788.45, extensive: 25349.21}
      seconds: {nn-e: 1.66, nn-p: 21.10, extensive: 10800.05}
      difference: {nn-e: -0.43, nn-p: -1.29}
      time_to: {nn-e: 5637.98, nn-p: 2334.04}
- problem: cflp_50_50
  scenarios: 500
  paper:
    - sets: 10
      objective: {nn-e: 25281.13, nn-p: 24964.33, lr: 45786.97, extensive: 28037.66}
      seconds: {nn-e: 1.25, nn-p: 173.63, extensive: 10806.15}
      difference: {nn-e: -9.58, nn-p: -10.71}
- problem: cflp_50_50
  scenarios: 1000
  paper:
    - sets: 10
      objective: {nn-e: 25247.77, nn-p: 24981.70, lr: 45787.18, extensive: 30282.41}
      seconds: {nn-e: 1.44, nn-p: 572.12, extensive: 10805.82}
      difference: {nn-e: -16.62, nn-p: -17.50}
- problem: sslp_10_50
  scenarios: 50
  siplib: true
  optima: [-364.640]
  paper:
    - sets: 11
      objective: {nn-e: -354.96, nn-p: -354.96, lr: -63.00, extensive: -354.96}
      seconds: {nn-e: 0.11, nn-p: 5.83, extensive: 10800.48}
      difference: {nn-e: 0.00, nn-p: 0.00}
      time_to: {nn-e: 228.06, nn-p: 228.06}
    - sets: 1
      objective: {nn-e: -364.64, nn-p: -364.64, extensive: -364.64}
      seconds: {nn-e: 0.11, nn-p: 4.83, extensive: 10801.27}
- problem: sslp_10_50
  scenarios: 100
  siplib: true
  optima: [-354.190]
  paper:
    - sets: 11
      objective: {nn-e: -345.86, nn-p: -345.86, lr: -49.62, extensive: -345.86}
      seconds: {nn-e: 0.11, nn-p: 13.09, extensive: 10800.21}
      difference: {nn-e: 0.00, nn-p: 0.00}
      time_to: {nn-e: 145.35, nn-p: 145.35}
    - sets: 1
      objective: {nn-e: -354.19, nn-p: -354.19, extensive: -354.19}
      seconds: {nn-e: 0.11, nn-p: 11.66, extensive: 10800.04}
- problem: sslp_10_50
  scenarios: 500
  siplib: true
  optima: [-349.136]
  paper:
    - sets: 11
      objective: {nn-e: -349.54, nn-p: -349.54, lr: -54.68, extensive: -349.54}
      seconds: {nn-e: 0.14, nn-p: 129.44, extensive: 10802.82}
      difference: {nn-e: 0.00, nn-p: 0.00}
      time_to: {nn-e: 7359.85, nn-p: 7359.85}
    - sets: 1
      objective: {nn-e: -349.14, nn-p: -349.14, extensive: -349.14}
      seconds: {nn-e: 0.11, nn-p: 107.88, extensive: 10818.23}
- problem: sslp_10_50
  scenarios: 1000
  siplib: true
  optima: [-351.711]
  paper:
    - sets: 11
      objective: {nn-e: -350.07, nn-p: -350.07, lr: -55.45, extensive: -235.22}
      seconds: {nn-e: 0.13, nn-p: 466.38, extensive: 10800.47}
      difference: {nn-e: -55.21, nn-p: -55.21}
    - sets: 1
      objective: {nn-e: -351.71, nn-p: -351.71, extensive: -250.98}
      seconds: {nn-e: 0.12, nn-p: 383.51, extensive: 10800.26}
- problem: sslp_10_50
  scenarios: 2000
  siplib: true
  optima: [-347.262]
  paper:
    - sets: 11
      objective: {nn-e: -350.07, nn-p: -350.07, lr: -54.72, extensive: -172.73}
      seconds: {nn-e: 0.14, nn-p: 2182.31, extensive: 10800.17}
      difference: {nn-e: -102.69, nn-p: -102.69}
    - sets: 1
      objective: {nn-e: -347.26, nn-p: -347.26, extensive: -169.32}
      seconds: {nn-e: 0.13, nn-p: 4523.19, extensive: 10800.20}
- problem: sslp_15_45
  scenarios: 5
  siplib: true
  optima: [-262.400]
  paper:
    - sets: 11
      objective: {nn-e: -247.27, nn-p: -206.83, lr: -249.51, extensive: -255.55}
      seconds: {nn-e: 0.32, nn-p: 0.34, extensive: 2.54}
      difference: {nn-e: 3.10, nn-p: 18.71}
      time_to: {nn-e: 0.75, nn-p: 0.12}
    - sets: 1
      objective: {nn-e: -261.19, nn-p: -211.00, extensive: -262.40}
      seconds: {nn-e: 0.32, nn-p: 0.28, extensive: 4.17}
- problem: sslp_15_45
  scenarios: 10
  siplib: true
  optima: [-260.500]
  paper:
    - sets: 11
      objective: {nn-e: -249.58, nn-p: -209.49, lr: -252.89, extensive: -257.41}
      seconds: {nn-e: 0.31, nn-p: 0.58, extensive: 1976.62}
      difference: {nn-e: 2.98, nn-p: 18.47}
      time_to: {nn-e: 2.72, nn-p: 0.20}
    - sets: 1
      objective: {nn-e: -256.41, nn-p: -213.01, extensive: -260.50}
      seconds: {nn-e: 0.25, nn-p: 0.40, extensive: 3.71}
- problem: sslp_15_45
  scenarios: 15
  siplib: true
  optima: [-253.602]
  paper:
    - sets: 11
      objective: {nn-e: -251.10, nn-p: -208.86, lr: -254.58, extensive: -257.68}
      seconds: {nn-e: 0.33, nn-p: 0.86, extensive: 2052.76}
      difference: {nn-e: 2.53, nn-p: 18.90}
      time_to: {nn-e: 1.84, nn-p: 0.34}
    - sets: 1
      objective: {nn-e: -252.26, nn-p: -211.73, extensive: -253.60}
      seconds: {nn-e: 0.41, nn-p: 0.72, extensive: 4.74}
- problem: sslp_5_25
  scenarios: 50
  siplib: true
  optima: [-121.600]
  paper:
    - sets: 11
      objective: {nn-e: -125.22, nn-p: -123.15, lr: 14.50, extensive: -125.36}
      seconds: {nn-e: 0.20, nn-p: 1.14, extensive: 2.24}
      difference: {nn-e: 0.12, nn-p: 1.78}
      time_to: {nn-e: 1.94, nn-p: 1.97}
    - sets: 1
      objective: {nn-e: -121.60, nn-p: -118.99, extensive: -121.60}
      seconds: {nn-e: 0.26, nn-p: 0.92, extensive: 2.35}
- problem: sslp_5_25
  scenarios: 100
  siplib: true
  optima: [-127.370]
  paper:
    - sets: 11
      objective: {nn-e: -120.91, nn-p: -119.03, lr: 19.87, extensive: -120.94}
      seconds: {nn-e: 0.18, nn-p: 1.83, extensive: 8.43}
      difference: {nn-e: 0.02, nn-p: 1.60}
      time_to: {nn-e: 8.04, nn-p: 7.75}
    - sets: 1
      objective: {nn-e: -127.37, nn-p: -125.59, extensive: -127.37}
      seconds: {nn-e: 0.18, nn-p: 1.68, extensive: 8.87}
- problem: invp_b_e
  scenarios: 4
  optima: [-57.0000]
  paper:
    - sets: 1
      objective: {nn-e: -51.56, nn-p: -55.29, lr: -46.25, extensive: -57.00}
      seconds: {nn-e: 0.36, nn-p: 0.34, extensive: 0.02}
      difference: {nn-e: 9.54, nn-p: 3.01}
      time_to: {nn-e: 0.02, nn-p: 0.02}
- problem: invp_b_e
  scenarios: 9
  optima: [-59.3333]
  paper:
    - sets: 1
      objective: {nn-e: -54.86, nn-p: -58.15, lr: -53.11, extensive: -59.33}
      seconds: {nn-e: 0.31, nn-p: 0.53, extensive: 0.04}
      difference: {nn-e: 7.54, nn-p: 2.00}
      time_to: {nn-e: 0.03, nn-p: 0.03}
- problem: invp_b_e
  scenarios: 36
  optima: [-61.2222]
  paper:
    - sets: 1
      objective: {nn-e: -59.55, nn-p: -58.19, lr: -58.86, extensive: -61.22}
      seconds: {nn-e: 0.30, nn-p: 9.53, extensive: 0.08}
      difference: {nn-e: 2.72, nn-p: 4.96}
      time_to: {nn-e: 0.02, nn-p: 0.02}
- problem: invp_b_e
  scenarios: 121
  optima: [-62.2893]
  paper:
    - sets: 1
      objective: {nn-e: -61.44, nn-p: -60.78, lr: -61.06, extensive: -62.29}
      seconds: {nn-e: 0.33, nn-p: 86.42, extensive: 1.69}
      difference: {nn-e: 1.37, nn-p: 2.42}
      time_to: {nn-e: 0.06, nn-p: 0.02}
- problem: invp_b_e
  scenarios: 441
  optima: [-61.3152]
  paper:
    - sets: 1
      objective: {nn-e: -59.60, nn-p: -59.83, lr: -59.91, extensive: -61.32}
      seconds: {nn-e: 0.37, nn-p: 4342.19, extensive: 117.59}
      difference: {nn-e: 2.80, nn-p: 2.43}
      time_to: {nn-e: 0.78, nn-p: 1.15}
- problem: invp_b_e
  scenarios: 1681
  optima: [-60.7983]
  paper:
    - sets: 1
      objective: {nn-e: -59.81, lr: -59.30, extensive: -60.63}
      seconds: {nn-e: 0.34, extensive: 10800.01}
      difference: {nn-e: 1.36}
      time_to: {nn-e: 17.41}
- problem: invp_b_e
  scenarios: 10000
  optima: [-60.2694]
  paper:
    - sets: 1
      objective: {nn-e: -59.85, lr: -58.68, extensive: -58.98}
      seconds: {nn-e: 0.36, extensive: 10803.98}
      difference: {nn-e: -1.48}
- problem: invp_b_h
  scenarios: 4
  optima: [-56.7500]
  paper:
    - sets: 1
      objective: {nn-e: -51.75, nn-p: -51.36, lr: -51.75, extensive: -56.75}
      seconds: {nn-e: 0.46, nn-p: 0.25, extensive: 0.01}
      difference: {nn-e: 8.81, nn-p: 9.50}
      time_to: {nn-e: 0.01, nn-p: 0.01}
- problem: invp_b_h
  scenarios: 9
  optima: [-59.5556]
  paper:
    - sets: 1
      objective: {nn-e: -56.56, nn-p: -56.56, lr: -56.56, extensive: -59.56}
      seconds: {nn-e: 0.30, nn-p: 0.57, extensive: 0.03}
      difference: {nn-e: 5.04, nn-p: 5.04}
      time_to: {nn-e: 0.02, nn-p: 0.02}
- problem: invp_b_h
  scenarios: 36
  optima: [-60.2778]
  paper:
    - sets: 1
      objective: {nn-e: -59.31, nn-p: -59.31, lr: -59.31, extensive: -60.28}
      seconds: {nn-e: 0.26, nn-p: 6.79, extensive: 1.29}
      difference: {nn-e: 1.61, nn-p: 1.61}
      time_to: {nn-e: 0.01, nn-p: 0.01}
- problem: invp_b_h
  scenarios: 121
  optima: [-61.0083]
  paper:
    - sets: 1
      objective: {nn-e: -59.93, nn-p: -59.93, lr: -59.93, extensive: -61.01}
      seconds: {nn-e: 0.33, nn-p: 45.89, extensive: 34.69}
      difference: {nn-e: 1.77, nn-p: 1.77}
      time_to: {nn-e: 0.01, nn-p: 0.01}
- problem: invp_b_h
  scenarios: 441
  optima: [-61.4444]
  paper:
    - sets: 1
      objective: {nn-e: -60.14, nn-p: -58.07, lr: -60.14, extensive: -61.44}
      seconds: {nn-e: 0.28, nn-p: 1870.42, extensive: 217.46}
      difference: {nn-e: 2.13, nn-p: 5.50}
      time_to: {nn-e: 2.21, nn-p: 0.21}
- problem: invp_b_h
  scenarios: 1681
  optima: [-60.8864]
  paper:
    - sets: 1
      objective: {nn-e: -60.47, lr: -60.47, extensive: -60.04}
      seconds: {nn-e: 0.36, extensive: 10800.01}
      difference: {nn-e: -0.71}
- problem: invp_b_h
  scenarios: 10000
  optima: [-60.5814]
  paper:
    - sets: 1
      objective: {nn-e: -60.53, lr: -60.53, extensive: -58.93}
      seconds: {nn-e: 0.36, extensive: 10800.03}
      difference: {nn-e: -2.72}
- problem: invp_i_e
  scenarios: 4
  optima: [-63.5000]
  paper:
    - sets: 1
      objective: {nn-e: -55.35, nn-p: -63.50, lr: -52.50, extensive: -63.50}
      seconds: {nn-e: 0.38, nn-p: 0.23, extensive: 0.01}
      difference: {nn-e: 12.83, nn-p: 0.00}
      time_to: {nn-e: 0.01, nn-p: 0.01}
- problem: invp_i_e
  scenarios: 9
  optima: [-66.5556]
  paper:
    - sets: 1
      objective: {nn-e: -61.63, nn-p: -64.80, lr: -61.89, extensive: -66.56}
      seconds: {nn-e: 0.27, nn-p: 0.35, extensive: 0.06}
      difference: {nn-e: 7.40, nn-p: 2.64}
      time_to: {nn-e: 0.01, nn-p: 0.02}
- problem: invp_i_e
  scenarios: 36
  optima: [-69.8611]
  paper:
    - sets: 1
      objective: {nn-e: -66.03, nn-p: -66.25, lr: -67.08, extensive: -69.86}
      seconds: {nn-e: 0.27, nn-p: 1.39, extensive: 0.04}
      difference: {nn-e: 5.48, nn-p: 5.17}
      time_to: {nn-e: 0.01, nn-p: 0.01}
- problem: invp_i_e
  scenarios: 121
  optima: [-71.1157]
  paper:
    - sets: 1
      objective: {nn-e: -67.35, nn-p: -67.92, lr: -69.07, extensive: -71.12}
      seconds: {nn-e: 0.29, nn-p: 49.51, extensive: 1.65}
      difference: {nn-e: 5.30, nn-p: 4.49}
      time_to: {nn-e: 0.02, nn-p: 0.03}
- problem: invp_i_e
  scenarios: 441
  optima: [-69.6372]
  paper:
    - sets: 1
      objective: {nn-e: -67.55, nn-p: -69.16, lr: -67.39, extensive: -69.64}
      seconds: {nn-e: 0.26, nn-p: 2049.93, extensive: 46.92}
      difference: {nn-e: 3.00, nn-p: 0.68}
      time_to: {nn-e: 0.08, nn-p: 0.10}
- problem: invp_i_e
  scenarios: 1681
  optima: [-68.8543]
  paper:
    - sets: 1
      objective: {nn-e: -67.95, nn-p: -66.73, lr: -66.52, extensive: -68.85}
      seconds: {nn-e: 0.26, nn-p: 10834.53, extensive: 10800.00}
      difference: {nn-e: 1.31, nn-p: 3.08}
      time_to: {nn-e: 0.41, nn-p: 0.41}
- problem: invp_i_e
  scenarios: 10000
  optima: [-68.0961]
  paper:
    - sets: 1
      objective: {nn-e: -67.94, lr: -65.67, extensive: -67.04}
      seconds: {nn-e: 0.30, extensive: 10800.10}
      difference: {nn-e: -1.35}
- problem: invp_i_h
  scenarios: 4
  optima: [-63.5000]
  paper:
    - sets: 1
      objective: {nn-e: -54.75, nn-p: -55.78, lr: -54.75, extensive: -63.50}
      seconds: {nn-e: 0.35, nn-p: 0.21, extensive: 0.02}
      difference: {nn-e: 13.78, nn-p: 12.16}
      time_to: {nn-e: 0.01, nn-p: 0.01}
- problem: invp_i_h
  scenarios: 9
  optima: [-65.7778]
  paper:
    - sets: 1
      objective: {nn-e: -59.78, nn-p: -65.25, lr: -59.78, extensive: -65.78}
      seconds: {nn-e: 0.37, nn-p: 0.31, extensive: 0.03}
      difference: {nn-e: 9.12, nn-p: 0.81}
      time_to: {nn-e: 0.01, nn-p: 0.02}
- problem: invp_i_h
  scenarios: 36
  optima: [-67.1111]
  paper:
    - sets: 1
      objective: {nn-e: -63.78, nn-p: -64.80, lr: -63.78, extensive: -67.11}
      seconds: {nn-e: 0.36, nn-p: 1.99, extensive: 1.27}
      difference: {nn-e: 4.97, nn-p: 3.44}
      time_to: {nn-e: 0.03, nn-p: 0.03}
- problem: invp_i_h
  scenarios: 121
  optima: [-67.7521]
  paper:
    - sets: 1
      objective: {nn-e: -65.03, nn-p: -64.37, lr: -65.03, extensive: -67.75}
      seconds: {nn-e: 0.32, nn-p: 23.10, extensive: 7.43}
      difference: {nn-e: 4.01, nn-p: 4.99}
      time_to: {nn-e: 0.07, nn-p: 0.07}
- problem: invp_i_h
  scenarios: 441
  optima: [-67.2358]
  paper:
    - sets: 1
      objective: {nn-e: -65.12, nn-p: -65.12, lr: -65.12, extensive: -67.24}
      seconds: {nn-e: 0.32, nn-p: 1231.48, extensive: 10800.00}
      difference: {nn-e: 3.15, nn-p: 3.15}
      time_to: {nn-e: 0.33, nn-p: 0.33}
- problem: invp_i_h
  scenarios: 1681
  optima: [-66.5306]
  paper:
    - sets: 1
      objective: {nn-e: -65.63, nn-p: -65.34, lr: -65.63, extensive: -65.41}
      seconds: {nn-e: 0.33, nn-p: 10816.89, extensive: 10800.03}
      difference: {nn-e: -0.34, nn-p: 0.11}
      time_to: {nn-p: 252.70}
- problem: invp_i_h
  scenarios: 10000
  optima: [-65.8295]
  paper:
    - sets: 1
      objective: {nn-e: -65.66, lr: -65.66, extensive: -64.63}
      seconds: {nn-e: 0.38, extensive: 10802.10}
      difference: {nn-e: -1.60}
- problem: pp
  scenarios: 125
  optima: [278.6844]
  paper:
    - sets: 1
      objective: {nn-e: 264.30, nn-p: 173.10, lr: -10.00, extensive: 273.19}
      seconds: {nn-e: 1.51, nn-p: 144.08, extensive: 10800.00}
      difference: {nn-e: 3.25, nn-p: 36.64}
      time_to: {nn-e: 10717.05, nn-p: 2.48}
- problem: pp
  scenarios: 216
  optima: [220.2567]
  paper:
    - sets: 1
      objective: {nn-e: 200.29, nn-p: 131.83, lr: -10.00, extensive: 220.25}
      seconds: {nn-e: 1.47, nn-p: 254.94, extensive: 364.98}
      difference: {nn-e: 9.06, nn-p: 40.14}
      time_to: {nn-e: 59.79, nn-p: 3.59}
- problem: pp
  scenarios: 343
  optima: [224.9290]
  paper:
    - sets: 1
      objective: {nn-e: 206.38, nn-p: 122.90, lr: -10.00, extensive: 207.77}
      seconds: {nn-e: 1.46, nn-p: 570.64, extensive: 10800.00}
      difference: {nn-e: 0.67, nn-p: 40.85}
      time_to: {nn-e: 1450.54, nn-p: 9.12}
- problem: pp
  scenarios: 512
  optima: [223.8599]
  paper:
    - sets: 1
      objective: {nn-e: 204.41, nn-p: 134.83, lr: -10.00, extensive: 223.86}
      seconds: {nn-e: 1.60, nn-p: 1200.37, extensive: 10800.01}
      difference: {nn-e: 8.69, nn-p: 39.77}
      time_to: {nn-e: 167.77, nn-p: 13.80}
- problem: pp
  scenarios: 729
  optima: [237.7135]
  paper:
    - sets: 1
      objective: {nn-e: 219.42, nn-p: 137.97, lr: -10.00, extensive: 222.48}
      seconds: {nn-e: 1.62, nn-p: 3440.19, extensive: 10800.01}
      difference: {nn-e: 1.38, nn-p: 37.98}
      time_to: {nn-e: 5867.67, nn-p: 36.34}
- problem: pp
  scenarios: 1000
  optima: [221.7931]
  paper:
    - sets: 1
      objective: {nn-e: 202.50, nn-p: 126.30, lr: -10.00, extensive: 215.25}
      seconds: {nn-e: 1.49, nn-p: 10853.59, extensive: 10800.00}
      difference: {nn-e: 5.92, nn-p: 41.32}
      time_to: {nn-e: 1596.22, nn-p: 210.48}
