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

claims:
  - text: TGV and MTGV are about equally fast to solve.
    value: {value: seconds_to_1e-03, where: {method: CP MTGV}, divided_by: {method: CP TGV}}
    at_least: 0.5
    at_most: 2
    note: At the distance 1e-3. With the paper's steps, the two curves cross before 1e-4.
  - text: The change of variables makes MTGV much slower to solve.
    value: {value: seconds_to_1e-03, where: {method: "DR MTGV in (u, w)"}, divided_by: {method: DR MTGV}}
    at_least: 2
