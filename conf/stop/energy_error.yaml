name: energy_error
tol: 0.0001
max_iter: 10000
every: 0
milestones: []
reference_tol: 1.0e-08
reference_max_iter: 50000
