title: ALG1 and PDR on L1-TGV denoising
source: {paper: bredies, figure: "12"}
notes: >
  The problem of Fig. 11, with the paper's steps. The reference has 15,000 iterations, where the paper's has 100,000.
timed: true
base: [dataset=coffee, "dataset.size=[383,510]", model=tgv, model.fidelity=l1, model.alpha1=1, noise=salt_and_pepper,
       noise.salt=0.15, noise.pepper=0.15, stop=energy_error, stop.reference_max_iter=15000, stop.tol=1e-5,
       stop.max_iter=15000, "stop.milestones=[1e-4,1e-5]", threads=1, "curves=[]"]
sweep:
  method:
    alg1: [solver=cp, solver.backend=compiled, solver.tau=0.01]
    pdr: [solver=pdr, solver.sigma=0.1, solver.tau=30]
quick: {dataset.size: 32, stop.reference_max_iter: 2000, stop.max_iter: 1500}

outputs:
  - kind: table
    shows: Fig. 12a
    rows: method
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}
    value:
      - {value: iterations_to_1e-04, label: Iterations to 1e-4, format: .0f}
      - {value: seconds_to_1e-04, label: Seconds to 1e-4}
      - {value: iterations_to_1e-05, label: Iterations to 1e-5, format: .0f}
      - {value: seconds_to_1e-05, label: Seconds to 1e-5}
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.
  - kind: curves
    name: curves
    shows: Fig. 12b
    x: [{value: iteration, log: true}, seconds]
    y: {value: error, label: Energy error, log: true}
    lines: method
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}

published:
  - &cells
    table: fig12a
    image: unnamed
    method: "{method}"
    relative_to: alg1
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.
    setting: energy_error=1e-4
    metrics: {iterations: iterations_to_1e-04, seconds: seconds_to_1e-04}
  - {<<: *cells, setting: energy_error=1e-5, metrics: {iterations: iterations_to_1e-05, seconds: seconds_to_1e-05}}

claims:
  - text: On L1-TGV denoising, PDR needs far fewer iterations than ALG1.
    quote: PDR is significantly faster than ALG1 with respect to iteration number
    place: §6.3.2, Fig. 12
    value: &ratio
      value: iterations_to_1e-04
      where: {method: pdr}
      divided_by: {method: alg1}
      label: Iterations to an energy error of 1e-4 and 1e-5, PDR's divided by ALG1's
    also: {<<: *ratio, value: iterations_to_1e-05, label: To 1e-5 alone}
    share: 1
    at_most: 0.75
    otherwise: not reproduced
    reason: The counts depend on the image, and we lack the paper's.
    evidence: {<<: *ratio, value: seconds_to_1e-04, label: The ratio of our times to 1e-4}
    note: The paper's ratios of iterations are 0.22 and 0.14.
