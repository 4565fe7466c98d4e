title: Outer iterations of CPS, APS and pAPS
source: {paper: langer, table: 1}
notes: >-
  The paper's phantom is not the usual one, which stands in here. With it the data term H changes more slowly with α, so
  every rule takes more steps. We add the cameraman for comparison. Steps that pAPS takes back are not counted. The
  inner solver is `auto`, in place of the paper's Chambolle–Pock. The experiment `langer/solvers` compares the two.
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
  - text: On the phantom, APS always needs far fewer outer iterations than CPS.
    quote: the APS-algorithm always needs significantly less iterations than the CPS-algorithm
    place: §6.1.1, Table 1
    where: {dataset: phantom}
    value: &aps
      value: outer_iterations
      where: {parameters: aps}
      divided_by: {parameters: cps}
      label: Outer iterations of APS divided by those of CPS
    by: [dataset, noise.sigma, parameters.alpha0]
    reduce: max
    at_most: 0.82
    otherwise: not reproduced
    reason: &phantom The counts depend on the image, and we lack the paper's phantom.
    evidence: {<<: *aps, where: {parameters: aps, dataset: cameraman}, label: "On the cameraman, which we add"}
    note: The bound is the largest ratio in the paper's own table, 35 to 43.
  - text: From a starting weight that is too large, pAPS needs fewer outer iterations than CPS.
    quote: less iterations till termination are needed than with the CPS-algorithm
    place: §6.1.1, Table 1
    where: {dataset: phantom, parameters.alpha0: 1, noise.sigma: [0.3, 0.1, 0.05]}
    value: {<<: *aps, where: {parameters: paps}, label: Outer iterations of pAPS divided by those of CPS}
    by: noise.sigma
    reduce: max
    at_most: 0.99
    otherwise: not reproduced
    reason: *phantom
    note: We leave out σ = 0.01, where the paper's own table has equal counts.
  - text: CPS, APS and pAPS find the same weight from every start.
    quote: all three methods for arbitrary α0 converge to the same regularization parameter
    place: §6.1.1, Fig. 6
    where: {dataset: phantom}
    value: {value: 230.26 * log10(alpha), label: Range of the final weights (%), format: .2f}
    by: noise.sigma
    across: [parameters, parameters.alpha0]
    reduce: max
    at_most: 1
    otherwise: not reproduced
    reason: Our inner solves are inexact, and we lack the paper's phantom.
