name: change
tol: 0.0001
max_iter: 10000
every: 0
milestones: []
norm: frobenius
dual: false
