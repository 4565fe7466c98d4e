name: satv
lambda0: null
window: null
factor: null
limit: 1000.0
max_outer: 100
inner_max_iter: 500
