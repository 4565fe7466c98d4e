name: surrogate
delta: null
inner_iterations: 10
