title: Douglas–Rachford on MTGV, with and without preconditioning
source: {paper: komander, figure: "7"}
notes: >
  The paper's steps s = 120 and t = 0.1, until the distance is 1e-4 or for 500 iterations. Conjugate gradients start from their last solution. The
  panels for the DCT are beyond the paper. Times include the factorisations. The error is the distance to an accurate
  solution, as in Fig. 6.
timed: true
base: [dataset=eye, noise.sigma=0.1, model=mtgv, solver=dr, solver.s=120, solver.t=0.1, stop=distance, stop.tol=1e-4,
       stop.max_iter=500, stop.reference_max_iter=10000, "stop.milestones=[1e-3,1e-4]", threads=1, "curves=[]"]
sweep:
  linear_step:
    CG: [solver.preconditioner=null]
    PCG with IC(0): [solver.preconditioner=ichol]
    PCG with DCT: [solver.preconditioner=dct]
  steps:
    1 step: [solver.cg_steps=1]
    2 steps: [solver.cg_steps=2]
    3 steps: [solver.cg_steps=3]
    exact: [solver.preconditioner=exact]
quick: {dataset: piecewise_affine, dataset.size: 24, stop.tol: 1e-3, stop.reference_max_iter: 2000}

outputs:
  - &curves
    kind: curves
    name: iterations
    x: iteration
    y: {value: error, label: Relative distance, log: true}
    lines: steps
    panels: linear_step
  - {<<: *curves, name: seconds, x: seconds}
  - kind: table
    rows: [linear_step, steps]
    value:
      - {value: iterations_to_1e-03, label: Iterations to 1e-3, format: .0f}
      - {value: seconds_to_1e-03, label: Seconds to 1e-3}
      - {value: iterations_to_1e-04, label: Iterations to 1e-4, format: .0f}
      - {value: seconds_to_1e-04, label: Seconds to 1e-4}
      - setup_seconds

claims:
  - text: Three steps of plain CG do not converge.
    where: {linear_step: CG, steps: 3 steps}
    value: gap / objective
    at_least: 0.1
    note: The last relative gap. The paper doesn't say where its CG starts; here it is warm-started.
  - text: Preconditioning saves many iterations.
    where: {steps: 1 step}
    value: {value: iterations_to_1e-03, where: {linear_step: PCG with IC(0)}, divided_by: {linear_step: CG}}
    at_most: 0.7
  - text: Two PCG steps are faster than the exact solve.
    where: {linear_step: PCG with IC(0)}
    value: {value: seconds_to_1e-03, where: {steps: 2 steps}, divided_by: {steps: exact}}
    at_most: 1
