name: time_budget
tol: 0.0
max_iter: 1000000000
every: 0
milestones: []
seconds: 1.0
