title: pAPS and APS for salt-and-pepper noise
source: {paper: langer, figure: 9}
notes: >-
  An exact L1 solution equals the data for α below about 0.29, so both rules raise a small α₀ by factors of 10 before
  they begin, and the paper's three starts coincide at α = 1. The start 0.35 is added, to approach from below.
  The inner solver is `auto` in place of the paper's alternating method; langer/solvers compares the two.
base: [model=tv, model.fidelity=l1, solver=auto, dtype=float32, "curves=[]", dataset=cameraman, noise=salt_and_pepper]
sweep:
  parameters: [paps, aps]
  noise.pepper, noise.salt: [[0.3, 0.3], [0.1, 0.1], [0.05, 0.05]]
  parameters.alpha0: [1, 0.35, 1e-1, 1e-2]
quick: {"noise.pepper, noise.salt": [[0.1, 0.1]], parameters.alpha0: [1e-1], dataset.size: 32, parameters.tol: 1e-2}
outputs:
  - kind: curves
    name: weight
    source: search
    x: {value: outer_iteration, label: Outer iteration}
    y: {value: alpha, label: α, log: true}
    lines: parameters.alpha0
    panels: [parameters, noise.salt]
    wrap: 3
    labels: &labels {noise.salt: r₁ = r₂, parameters.alpha0: α₀, aps: APS, paps: pAPS}
  - kind: table
    rows: [noise.salt, parameters.alpha0]
    columns: parameters
    value: [alpha, {value: outer_iterations, label: Outer iterations, format: .0f}]
    labels: *labels
