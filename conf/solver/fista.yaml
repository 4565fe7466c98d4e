name: fista
step: null
restart: false
inner_iterations: null
