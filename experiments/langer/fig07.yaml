title: pAPS with different first powers
source: {paper: langer, figure: 7}
notes: >-
  The start is α₀ = 0.1, whose row of Table 1 has the counts in the paper's figure. The usual Shepp–Logan phantom
  stands in for the paper's.
  The inner solver is `auto` in place of the paper's Chambolle–Pock; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=phantom, parameters=paps, parameters.alpha0=1e-1]
sweep:
  noise.sigma: [0.3, 0.1, 0.05]
  parameters.p0: [0.5, 1, 32, 100]
quick: {noise.sigma: [0.1], parameters.p0: [1, 32], dataset.size: 32, parameters.tol: 1e-2}
outputs:
  - kind: plot
    name: weight
    x: {value: parameters.p0, label: p₀, log: true}
    y: {value: alpha, label: α}
    lines: noise.sigma
    labels: {noise.sigma: σ}
  - kind: table
    rows: noise.sigma
    columns: parameters.p0
    value: [alpha, {value: outer_iterations, label: Outer iterations, format: .0f}]
    labels: {noise.sigma: σ, parameters.p0: p₀}
