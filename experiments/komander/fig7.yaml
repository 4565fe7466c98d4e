title: Douglas–Rachford on MTGV, with and without preconditioning
source: {paper: komander, figure: "7"}
notes: >-
  The runs have the paper's steps s = 120 and t = 0.1, and end at a distance of 1e-4 or after 500 iterations. The
  distance is that to an accurate solution, as in Fig. 6. Conjugate gradients (CG) start from their last solution. The
  paper doesn't say where plain CG starts, so it also runs from zero. The preconditioner by DCT is our addition. Times
  include the factorisations.
timed: true
base: [dataset=eye, noise.sigma=0.1, model=mtgv, solver=dr, solver.s=120, solver.t=0.1, stop=distance, stop.tol=1e-4,
       stop.max_iter=500, stop.reference_max_iter=10000, "stop.milestones=[1e-3,1e-4]", threads=1, "curves=[]"]
sweep:
  linear_step:
    CG: [solver.preconditioner=null]
    CG from zero: [solver.preconditioner=null, solver.cg_start=zero]
    PCG with IC(0): [solver.preconditioner=ichol]
    PCG with DCT: [solver.preconditioner=dct]
  steps:
    1 step: [solver.cg_steps=1]
    2 steps: [solver.cg_steps=2]
    3 steps: [solver.cg_steps=3]
    exact: [solver.preconditioner=exact, solver.cg_start=last]
exclude:
  - {linear_step: PCG with DCT, steps: 3 steps}
quick: {dataset: piecewise_affine, dataset.size: 24, stop.tol: 1e-3, stop.reference_max_iter: 2000}

outputs:
  - &curves
    kind: curves
    name: iterations
    x: iteration
    y: {value: error, label: Relative distance, log: true}
    lines: steps
    panels: linear_step
    wrap: 2
  - {<<: *curves, name: seconds, x: {value: seconds, log: true}}
  - kind: table
    rows: [linear_step, steps]
    value:
      - {value: iterations_to_1e-03, label: Iterations to 1e-3, format: .0f}
      - {value: seconds_to_1e-03, label: Seconds to 1e-3}
      - {value: iterations_to_1e-04, label: Iterations to 1e-4, format: .0f}
      - {value: seconds_to_1e-04, label: Seconds to 1e-4}
      - setup_seconds
    labels: {linear_step: Linear step, steps: Steps}
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.

claims:
  - text: Douglas–Rachford doesn't converge with three steps of plain conjugate gradients (CG).
    quote: It does not even converge for three iterations of CG without preconditioning
    place: §5.4, Fig. 7
    where: {steps: 3 steps}
    value: {value: iterations, where: {linear_step: CG}, label: "Iterations to a distance of 1e-4, out of at most 500"}
    at_least: 500
    otherwise: not reproduced
    reason: >-
      The paper doesn't say where its plain CG starts, and that decides it. From the last solution, which is the start
      that the paper gives for preconditioned CG, the method converges. From zero it stalls, as the paper reports.
    evidence:
      - {value: gap / objective, where: {linear_step: CG}, label: Last relative gap, format: .1e}
      - {value: iterations, where: {linear_step: CG from zero}, label: Iterations with CG from zero}
      - {value: gap / objective, where: {linear_step: CG from zero}, label: Their last relative gap, format: .1e}
  - text: Preconditioning saves many iterations.
    quote: preconditioning does increase convergence speed significantly
    place: Abstract, Fig. 7
    where: {steps: [1 step, 2 steps, 3 steps]}
    value: &saving
      value: iterations_to_1e-03
      where: {linear_step: PCG with IC(0)}
      divided_by: {linear_step: CG}
      label: Iterations to a distance of 1e-3 and 1e-4 with the preconditioner, divided by those without
    also:  # With one step, plain CG doesn't get there.
      <<: *saving
      value: iterations_to_1e-04
      where: {linear_step: PCG with IC(0), steps: [2 steps, 3 steps]}
      label: To 1e-4 alone, for two and three steps
    by: steps
    share: 1
    at_most: 0.75
    otherwise: not reproduced
    reason: >-
      The paper doesn't say where its plain CG starts, and that decides it. Ours starts from the last solution, and then
      needs little help at high accuracy. From zero it never converges, and preconditioning is as crucial as the paper says.
  - text: Two steps of preconditioned CG take less time than three, and than the exact linear solve.
    quote: only one or two iterations perform best regarding the computational time
    place: §5.4, Fig. 7
    where: {linear_step: PCG with IC(0)}
    value: &time
      value: seconds_to_1e-04
      where: {steps: [3 steps, exact]}
      divided_by: {steps: 2 steps}
      label: Time to a distance of 1e-4 and 1e-3, divided by that with two steps
    also: {<<: *time, value: seconds_to_1e-03, label: To 1e-3 alone}
    by: steps
    share: 1
    at_least: 1
    otherwise: not reproduced
    reason: The times of two and three steps lie close together.
    evidence:
      - {<<: *time, value: iterations_to_1e-04, label: The same for iterations to 1e-4}
      - {<<: *time, where: {steps: 1 step}, label: The time of one step to 1e-4}
    note: These times come from one solver, so they compare. If two steps beat every larger number, the best is one or two.
