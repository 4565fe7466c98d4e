title: pAPS and APS for random-valued impulses
source: {paper: langer, figure: 10}
notes: >-
  An exact L1 solution equals the data for α below about 0.29, so both rules raise a small α₀ by factors of 10 before
  they begin, and the paper's three starts coincide at α = 1. The start 0.35 is added, to approach from below.
  The rate 0.01 is added to the paper's, because APS oscillates there.
  The inner solver is `auto` in place of the paper's alternating method; langer/solvers compares the two.
base: [model=tv, model.fidelity=l1, solver=auto, dtype=float32, "curves=[]", dataset=cameraman, noise=random_impulse]
sweep:
  parameters: [paps, aps]
  noise.rate: [0.3, 0.1, 0.05, 0.01]
  parameters.alpha0: [1, 0.35, 1e-1, 1e-2]
quick: {noise.rate: [0.3], parameters.alpha0: [1e-1], dataset.size: 32, parameters.tol: 1e-2}
outputs:
  - kind: curves
    name: weight
    source: search
    x: {value: outer_iteration, label: Outer iteration}
    y: {value: alpha, label: α, log: true}
    lines: parameters.alpha0
    panels: [parameters, noise.rate]
    wrap: 4
    labels: &labels {noise.rate: r, parameters.alpha0: α₀, aps: APS, paps: pAPS}
  - kind: table
    rows: [noise.rate, parameters.alpha0]
    columns: parameters
    value: [alpha, {value: outer_iterations, label: Outer iterations, format: .0f}]
    labels: *labels
claims:
  - text: APS oscillates at r = 0.05, and so misses H = B.
    where: {parameters: aps, noise.rate: 0.05}
    value: abs(discrepancy - 1)
    by: parameters.alpha0
    reduce: max
    at_least: 0.01
    note: Here APS overshoots but settles at r = 0.05. It oscillates at r = 0.01, and ends with the status stalled.
