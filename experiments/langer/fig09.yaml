title: pAPS and APS for salt-and-pepper noise
source: {paper: langer, figure: 9}
notes: >-
  The paper's alternating method smooths the L1 term to Huber's, with γ = 0.01. We give that problem to `auto`, and stop
  at the paper's tolerance. The smoothing matters here. An exact L1 solution equals the data for α below about 0.29, so
  both rules would raise a small α₀ by factors of 10 before they begin, and all three starts would coincide at α = 1.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=cameraman, noise=salt_and_pepper]
sweep:
  - problem: {smoothed: [model.fidelity=huber, model.delta=0.01, parameters.tol=1e-5]}
    parameters: [paps, aps]
    noise.pepper, noise.salt: &rates [[0.3, 0.3], [0.1, 0.1], [0.05, 0.05]]
    parameters.alpha0: [1, 1e-1, 1e-2]
  - problem: {exact: [model.fidelity=l1]}
    parameters: [paps, aps]
    noise.pepper, noise.salt: *rates
    parameters.alpha0: [1e-2]
quick: {"noise.pepper, noise.salt": [[0.1, 0.1]], parameters.alpha0: [1e-2], dataset.size: 32, parameters.tol: 1e-2}
outputs:
  - kind: curves
    name: weight
    where: {problem: smoothed}
    note: At the rate 0.3, α₀ = 0.01 hardly changes the image, so the rules raise it to 0.1 before they begin.
    source: search
    x: {value: step, label: Outer iteration + 1, log: true}
    y: {value: alpha, label: α, log: true}
    lines: parameters.alpha0
    panels: [parameters, noise.salt]
    wrap: 3
    labels: &labels {problem: L1 term, noise.salt: r₁ = r₂, parameters.alpha0: α₀, aps: APS, paps: pAPS}
  - kind: table
    rows: [problem, noise.salt, parameters.alpha0]
    columns: parameters
    value: [alpha, {value: outer_iterations, label: Outer iterations, format: .0f}]
    labels: *labels
claims:
  - text: For salt-and-pepper noise, APS often needs far fewer outer iterations than pAPS.
    quote: in many cases the APS-algorithm needs significantly less iterations than the pAPS-algorithm
    place: §6.1.3, Fig. 9
    where: {problem: smoothed}
    value: &ratio
      value: outer_iterations
      where: {parameters: aps}
      divided_by: {parameters: paps}
      label: Outer iterations of APS divided by those of pAPS
      format: .2f
    by: [noise.salt, parameters.alpha0]
    share: 0.33
    at_most: 0.75
    otherwise: not reproduced
    reason: The paper doesn't say how accurately it solves each inner problem.
    evidence:
      - {<<: *ratio, where: {parameters: aps, parameters.alpha0: 1}, label: From α₀ = 1}
      - {<<: *ratio, where: {parameters: aps, problem: exact}, label: "On the exact L1 problem, from α₀ = 0.01"}
    note: >-
      From a small α₀, the first steps of pAPS overshoot, and it keeps the small power that this leaves it with. On the
      exact L1 problem it never starts from there.
