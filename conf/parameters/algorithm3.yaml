name: algorithm3
target: noise
lambda0: 100.0
tol: null
max_outer: 100
