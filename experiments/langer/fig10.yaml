title: pAPS and APS for random-valued impulses
source: {paper: langer, figure: 10}
notes: >-
  The paper's alternating method smooths the L1 term to Huber's, with γ = 0.01. We give that problem to `auto`, and stop
  at the paper's tolerance. The smoothing matters here. An exact L1 solution equals the data for α below about 0.29, so
  both rules would raise a small α₀ by factors of 10 before they begin, and all three starts would coincide at α = 1.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=cameraman, noise=random_impulse]
sweep:
  - problem: {smoothed: [model.fidelity=huber, model.delta=0.01, parameters.tol=1e-5]}
    parameters: [paps, aps]
    noise.rate: [0.3, 0.1, 0.05]
    parameters.alpha0: [1, 1e-1, 1e-2]
  - problem: {exact: [model.fidelity=l1]}
    parameters: [aps]
    noise.rate: [0.05, 0.01]
    parameters.alpha0: [1]
quick: {noise.rate: [0.05], parameters.alpha0: [1], dataset.size: 32, parameters.tol: 1e-2}
outputs:
  - kind: curves
    name: weight
    where: {problem: smoothed}
    source: search
    x: {value: step, label: Outer iteration + 1, log: true}
    y: {value: alpha, label: α, log: true}
    lines: parameters.alpha0
    panels: [parameters, noise.rate]
    wrap: 3
    labels: &labels {noise.rate: r, parameters.alpha0: α₀, aps: APS, paps: pAPS}
  - kind: table
    where: {problem: smoothed}
    rows: [noise.rate, parameters.alpha0]
    columns: parameters
    value: [alpha, {value: outer_iterations, label: Outer iterations, format: .0f}]
    labels: *labels
claims:
  - text: For 5% of random-valued impulses, APS oscillates and misses its target.
    quote: for r = 0.05 it actually does not converge but oscillates
    place: §6.1.3, Fig. 10
    where: {parameters: aps, noise.rate: 0.05, problem: smoothed}
    value: &miss {value: abs(discrepancy - 1), label: Relative distance of the data term from its target, format: .1e}
    by: parameters.alpha0
    reduce: max
    at_least: 0.002
    otherwise: not reproduced
    reason: >-
      APS oscillates where the data term changes steeply with α. That depends on how the inner problems are solved, and
      the paper doesn't say how accurately it solves them. Our APS settles at this rate. On the exact L1 problem it
      does oscillate at the rate 0.01, so we see the effect that the paper describes.
    evidence:
      - {<<: *miss, where: {problem: exact}, label: On the exact L1 problem}
      - {<<: *miss, where: {problem: exact, noise.rate: 0.01}, label: There at the rate 0.01}
    note: The rule stops at a distance of 1e-5, and at 0.001 on the exact problem.
