name: paps
alpha0: null
tol: null
max_outer: 1000
inner_tol: 0.02
inner_max_iter: 1000
p0: 32.0
