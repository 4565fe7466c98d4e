title: TGV and the two forms of MTGV, solved to the same image
source: {paper: komander, figure: "6"}
notes: >
  The steps are the paper's, and dr takes two PCG steps. The paper doesn't give TGV's weights, which are α₁ = 0.1 and
  α₀ = 0.2 here. MTGV has α = 2 and the δ₁ of TGV's solution, whose search is off the clock of the curves and the table.
  Each run is measured against an accurate solution of its own problem, of at most 10,000 iterations, where the paper's
  has a million. The runs end at a distance of 1e-4, or after 3,000 iterations (1,500 for dr).
timed: true
base: [dataset=eye, noise.sigma=0.1, stop=distance, stop.tol=1e-4, stop.reference_max_iter=10000,
       "stop.milestones=[1e-2,1e-3,1e-4]", threads=1, "curves=[]"]
sweep:
  method:
    CP TGV: {model: tgv, model.alpha1: 0.1, solver: cp, solver.backend: compiled, solver.tau: 0.008,
             stop.max_iter: 3000}
    CP MTGV: {model: mtgv, parameters: matched, solver: cp, solver.backend: compiled, solver.tau: 0.004,
              stop.max_iter: 3000}
    DR TGV: {model: tgv, model.alpha1: 0.1, solver: dr, solver.s: 60, solver.t: 0.28, stop.max_iter: 1500}
    DR MTGV: &dr {model: mtgv, parameters: matched, solver: dr, solver.s: 60, solver.t: 0.1, stop.max_iter: 1500}
    DR MTGV in (u, w): {<<: *dr, model.form: uw, solver.t: 0.04}
quick: {dataset: piecewise_affine, dataset.size: 24, stop.tol: 1e-3, stop.reference_max_iter: 2000}

outputs:
  - kind: curves
    x: [iteration, seconds]
    y: {value: error, label: Relative distance to the solution, log: true}
    lines: method
  - kind: table
    name: times
    rows: method
    value:
      - {value: iterations_to_1e-03, label: Iterations to 1e-3, format: .0f}
      - {value: seconds_to_1e-03, label: Seconds to 1e-3}
      - {value: iterations_to_1e-04, label: Iterations to 1e-4, format: .0f}
      - {value: seconds_to_1e-04, label: Seconds to 1e-4}
      - setup_seconds
      - {value: distance_to_tgv, label: Last distance to TGV's solution, format: .1e}
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.

claims:
  - text: TGV and MTGV are about equally fast to solve.
    quote: the algorithms for TGV and MTGV are competitive
    place: §5.3, Fig. 6
    value: &ratio
      value: iterations_to_1e-04
      where: {method: CP MTGV}
      divided_by: {method: CP TGV}
      label: Chambolle–Pock's iterations to a distance of 1e-4 and 1e-3, for MTGV divided by those for TGV
    also: {<<: *ratio, value: iterations_to_1e-03, label: To 1e-3 alone}
    share: 1
    at_least: 0.5
    at_most: 2
    otherwise: not reproduced
    reason: >-
      The paper tuned its steps by hand for an image that we lack, and doesn't give TGV's weights. On our image, which
      model is ahead depends on the accuracy.
    evidence:
      - {value: iterations_to_1e-04, where: {method: CP MTGV}, label: Iterations to 1e-4 for MTGV}
      - {value: iterations_to_1e-04, where: {method: CP TGV}, label: For TGV}
  - text: MTGV is much slower to solve in the variables (u, w) than in (u, v).
    quote: The variable change leads to much slower algorithms
    place: §5.3, Fig. 6
    value: &changed
      value: iterations_to_1e-04
      where: {method: "DR MTGV in (u, w)"}
      divided_by: {method: DR MTGV}
      label: Douglas–Rachford's iterations to a distance of 1e-4 and 1e-3, in (u, w) divided by those in (u, v)
    also: {<<: *changed, value: iterations_to_1e-03, label: To 1e-3 alone}
    share: 1
    at_least: 1.25
    otherwise: not reproduced
    reason: The paper tuned its steps by hand for an image that we lack.
