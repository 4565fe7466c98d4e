title: Convergence of ALG2 and PDRQ on L2-TV denoising
source: {paper: bredies, figure: "2"}
notes: >
  α = 0.5. PDRQ has σ = 12 and three sweeps, which is our choice, as in Fig. 1. The runs end at a gap of 1e-8.
timed: true
base: [dataset=butterfly, model=tv, noise.sigma=0.1, stop=gap_per_pixel, model.alpha=0.5, stop.tol=1e-8,
       "stop.milestones=[1e-7,1e-8]", stop.max_iter=12000, threads=1, "curves=[]"]
sweep:
  method:
    alg2: [solver=alg2]
    pdrq: [solver=pdrq, solver.sigma=12, "solver.preconditioner={name:red_black,sweeps:3}"]
quick: {dataset: chelsea, dataset.size: 48, stop.max_iter: 2000}

outputs:
  - kind: curves
    x: [{value: iteration, log: true}, seconds]
    y: {value: error, label: Gap per pixel, log: true}
    lines: method
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}

claims:
  - text: At high accuracy, ALG2 overtakes PDRQ.
    quote: the optimal asymptotic convergence speed … of ALG2 becomes visible … making ALG2 faster there
    place: §6.1.1, Fig. 2
    value: &ratio
      value: iterations_to_1e-08
      where: {method: alg2}
      divided_by: {method: pdrq}
      label: Iterations to a gap of 1e-8 per pixel, ALG2's divided by PDRQ's
    at_most: 0.95
    otherwise: not reproduced
    reason: The point where the curves cross depends on PDRQ's step, which is our choice.
    evidence:
      - {value: iterations_to_1e-08, where: {method: alg2}, label: Iterations of ALG2}
      - {value: iterations_to_1e-08, where: {method: pdrq}, label: Of PDRQ}
      - {<<: *ratio, value: seconds_to_1e-08, label: The ratio of our times}
    note: The paper sees the curves cross near 1e-7, so we look ten times lower.
  - text: At high accuracy, the gap of ALG2 falls like 1/k².
    quote: the optimal asymptotic convergence speed of … of ALG2 becomes visible
    place: §6.1.1, Fig. 2
    where: {method: alg2}
    value: &order
      value: 1 / log10(iterations_to_1e-08 / iterations_to_1e-07)
      label: Order of convergence from a gap of 1e-7 to 1e-8
      format: .2f
    at_least: 1.8
    otherwise: not reproduced
    note: &meaning The order is the q for which the error falls like 1/k^q over that range. From 1.8 on, we count it as 2.
  - text: The gap of PDRQ falls more slowly than 1/k².
    quote: which PDRQ apparently does not admit
    place: §6.1.1, Fig. 2
    where: {method: pdrq}
    value: *order
    at_most: 1.8
    otherwise: not reproduced
    reason: PDRQ's step and its number of sweeps are our choice.
    note: *meaning
