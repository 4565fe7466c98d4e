name: matched
alpha1: 0.1
tol: 1.0e-07
max_iter: 5000
