title: Outer iterations of CPS, APS and pAPS
source: {paper: langer, table: 1}
notes: >-
  The paper's phantom is not the usual one, which stands in here. Its H changes more slowly with α, so every rule
  takes more steps. The cameraman is added for comparison. Steps that pAPS takes back are not counted.
  The inner solver is `auto` in place of the paper's Chambolle–Pock; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]"]
sweep:
  dataset: [phantom, cameraman]
  noise.sigma: [0.3, 0.1, 0.05, 0.01]
  parameters: [cps, aps, paps]
  parameters.alpha0: [1, 1e-1, 1e-2, 1e-3, 1e-4]
quick: {dataset: [phantom], noise.sigma: [0.1], parameters.alpha0: [1, 1e-2], dataset.size: 32, parameters.tol: 1e-2}
outputs:
  - kind: table
    rows: [dataset, parameters.alpha0]
    columns: [noise.sigma, parameters]
    value: {value: outer_iterations, label: Outer iterations, format: .0f}
    labels: {noise.sigma: σ, parameters.alpha0: α₀, cps: CPS, aps: APS, paps: pAPS}
published:
  - where: {dataset: phantom}
    setting: "sigma={noise.sigma};alpha0={parameters.alpha0}"
    method: "{parameters}"
    metrics: [outer_iterations]
claims:
  - text: APS always needs fewer outer iterations than CPS.
    value: {value: outer_iterations, where: {parameters: aps}, divided_by: {parameters: cps}}
    by: [dataset, noise.sigma, parameters.alpha0]
    reduce: max
    at_most: 0.99
  - text: pAPS never needs more outer iterations than CPS.
    value: {value: outer_iterations, where: {parameters: paps}, divided_by: {parameters: cps}}
    by: [dataset, noise.sigma, parameters.alpha0]
    reduce: max
    at_most: 1.05
    note: The margin of 5% allows for inexact inner solves, where both rules take the same steps.
  - text: pAPS finds the same weight from every start.
    value: {value: log10(alpha), where: {parameters: paps}}
    by: [dataset, noise.sigma]
    across: parameters.alpha0
    reduce: max
    at_most: 0.004
    note: The figure is the spread of log₁₀ α, and 0.004 is 1%.
