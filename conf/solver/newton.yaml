name: newton
beta: 0.001
gamma: 0.01
mu: 1000000.0
kappa: 0.0
tol: 1.0e-06
