name: cgtv
vertex: exact
negative_steps: false
eta_tol: 0.0
