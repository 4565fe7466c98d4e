name: satv
lambda0: null
window: null
factor: null
limit: null
max_outer: 100
inner_max_iter: 1000
