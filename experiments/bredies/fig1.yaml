title: L2-TV denoising with ALG2 and PDRQ
source: {paper: bredies, figure: "1"}
notes: >
  The paper's table is not legible in the text that this project works from, and with it went its weights and PDRQ's (σ,
  n). α = 0.5 is that of its Fig. 2. α = 0.1, the steps σ = 3 and 12, and n = 1 and 3 sweeps are our choices. Tolerances
  are gaps per pixel, checked every 5% of the iteration count.
timed: true
base: [model=tv, noise.sigma=0.1, stop=gap_per_pixel, stop.tol=1e-6, "stop.milestones=[1e-4,1e-6]", threads=1,
       "curves=[]"]
sweep:
  - dataset: [butterfly]
    model.alpha: [0.1, 0.5]
    method:
      ALG2: &alg2 [solver=alg2]
      PDRQ(3, 1): [solver=pdrq, solver.sigma=3]
      PDRQ(12, 1): [solver=pdrq, solver.sigma=12]
      PDRQ(12, 3): &pdrq [solver=pdrq, solver.sigma=12, "solver.preconditioner={name:red_black,sweeps:3}"]
  - dataset: [chelsea]
    model.alpha: [0.1, 0.5]
    method: {ALG2: *alg2, "PDRQ(12, 3)": *pdrq}
quick: {dataset: [chelsea], dataset.size: 48}

outputs:
  - kind: table
    where: {dataset: butterfly}
    rows: [model.alpha, method]
    labels: {model.alpha: α}
    value:
      - {value: iterations_to_1e-04, label: Iterations to 1e-4, format: .0f}
      - {value: seconds_to_1e-04, label: Seconds to 1e-4}
      - {value: iterations_to_1e-06, label: Iterations to 1e-6, format: .0f}
      - {value: seconds_to_1e-06, label: Seconds to 1e-6}
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.
  - kind: images
    name: panels
    where: {method: [ALG2, "PDRQ(12, 3)"]}
    rows: [dataset, method]
    columns: model.alpha
    labels: {model.alpha: α}

claims:
  - text: With a strong weight, PDRQ reaches a moderate gap in fewer iterations than ALG2.
    quote: In a moderate range of the primal-dual gap, PDRQ turns out to be faster than ALG2
    place: §6.1.1, Figs. 1 and 2
    where: {dataset: butterfly, model.alpha: 0.5}
    value: &ratio
      value: iterations_to_1e-06
      where: {method: "PDRQ(12, 3)"}
      divided_by: {method: ALG2}
      label: Iterations to a gap of 1e-6 and 1e-4 per pixel, PDRQ's divided by ALG2's
    also: {<<: *ratio, value: iterations_to_1e-04, label: To 1e-4 alone}
    share: 1
    at_most: 0.95
    otherwise: not reproduced
    reason: PDRQ's step and its number of sweeps are our choice.
    evidence: {<<: *ratio, value: seconds_to_1e-06, label: The ratio of our times to 1e-6}
