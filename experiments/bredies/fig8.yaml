title: ALG1 and PDRQ on L1-TV deblurring
source: {paper: bredies, figure: "8"}
notes: >
  The problem of Fig. 7, on a smaller image than the paper's, with its steps. Its table is legible only for 1e-5. The
  reference has 7,000 iterations, where the paper's has 100,000, and the runs have at most 5,000.
timed: true
base: [dataset=retina, dataset.size=320, model=tv, model.fidelity=l1, model.alpha=0.1, blur=motion, blur.length=30,
       blur.angle=45, noise=salt_and_pepper, noise.salt=0.25, noise.pepper=0.25, stop=energy_error,
       stop.reference_max_iter=7000, stop.tol=1e-5, stop.max_iter=5000, "stop.milestones=[1e-3,1e-4,1e-5]", threads=1,
       "curves=[]"]
sweep:
  method:
    alg1: [solver=cp, solver.backend=compiled, solver.tau=0.05]
    pdrq: [solver=pdrq, solver.sigma=5, solver.tau=0.2]
quick: {dataset: camera, dataset.size: 40, blur.length: 5, stop.reference_max_iter: 1000}

outputs:
  - kind: table
    shows: Fig. 8a
    rows: method
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}
    value:
      - {value: iterations_to_1e-03, label: Iterations to 1e-3, format: .0f}
      - {value: seconds_to_1e-03, label: Seconds to 1e-3}
      - {value: iterations_to_1e-04, label: Iterations to 1e-4, format: .0f}
      - {value: seconds_to_1e-04, label: Seconds to 1e-4}
      - {value: iterations_to_1e-05, label: Iterations to 1e-5, format: .0f}
      - {value: seconds_to_1e-05, label: Seconds to 1e-5}
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.
  - kind: curves
    name: curves
    shows: Fig. 8b
    x: [{value: iteration, log: true}, seconds]
    y: {value: error, label: Energy error, log: true}
    lines: method
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}

published:
  - &cells
    table: fig8a
    image: brain
    method: "{method}"
    relative_to: alg1
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.
    setting: energy_error=1e-5
    metrics: {iterations: iterations_to_1e-05, seconds: seconds_to_1e-05}

claims:
  - text: On L1-TV deblurring, PDRQ is much faster than ALG1.
    quote: a significant speed-up with respect to time is achievable with PDRQ
    place: §6.2.2, Fig. 8
    value: &ratio
      value: iterations_to_1e-05
      where: {method: pdrq}
      divided_by: {method: alg1}
      label: Iterations to an energy error of 1e-5, 1e-4 and 1e-3, PDRQ's divided by ALG1's
    also:
      - {<<: *ratio, value: iterations_to_1e-04, label: To 1e-4 alone}
      - {<<: *ratio, value: iterations_to_1e-03, label: To 1e-3 alone}
    share: 1
    at_most: 0.75
    otherwise: not reproduced
    reason: The counts depend on the image and the blur, and we lack the paper's.
    evidence: {<<: *ratio, value: seconds_to_1e-05, label: The ratio of our times}
    note: In the paper's table an iteration of either method takes the same time, so the counts decide. Its ratio at 1e-5 is 0.53.
  - text: On L1-TV deblurring, the energy errors of PDRQ and ALG1 fall faster than 1/k, and more slowly than 1/k².
    quote: The numerical convergence rate of PDRQ and ALG1 seems to be faster than … and a little slower than
    place: §6.2.2, Fig. 8
    value:
      value: 2 / log10(iterations_to_1e-05 / iterations_to_1e-03)
      label: Order of convergence from an energy error of 1e-3 to 1e-5
      format: .2f
    by: method
    share: 1
    at_least: 1
    at_most: 2
    otherwise: not reproduced
    note: The order is the q for which the error falls like 1/k^q over that range.
