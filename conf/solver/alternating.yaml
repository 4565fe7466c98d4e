name: alternating
gamma: 0.01
tol: 0.0001
inner_iterations: 10
