title: L2-TV deblurring with PDRQ, beside the Wiener filter
source: {paper: bredies, figure: "5"}
notes: >
  The paper gives the blur's length but not its direction, which is 45° here. Its table is not legible in the text that
  this project works from, so the tolerances are our choice. The Wiener filter estimates its noise-to-signal ratio. The
  reference has 3,000 iterations, where the paper's has 100,000.
timed: true
base: [model=tv, model.alpha=0.0005, blur=motion, blur.length=40, blur.angle=45, noise.sigma=0.01, stop=energy_error,
       stop.reference_max_iter=3000, threads=1, "curves=[]"]
sweep:
  - dataset, dataset.size: [[house, 512], [camera, 256]]
    method:
      Wiener filter: [solver=wiener]
      PDRQ to 1e-1: [solver=pdrq, solver.sigma=15, solver.tau=0.06666666666666667, stop.tol=1e-1]
      PDRQ to 1e-2: [solver=pdrq, solver.sigma=15, solver.tau=0.06666666666666667, stop.tol=1e-2]
      PDRQ: [solver=pdrq, solver.sigma=15, solver.tau=0.06666666666666667, stop.tol=1e-4, &tolerances "stop.milestones=[1e-2,1e-3,1e-4]"]
  - dataset, dataset.size: [[house, 512]]
    method:
      ALG1: [solver=cp, solver.backend=compiled, solver.tau=6, stop.tol=1e-4, *tolerances]
quick: {dataset: [camera], dataset.size: 48, blur.length: 7, stop.reference_max_iter: 500}

outputs:
  - kind: table
    where: {dataset: house, method: [ALG1, PDRQ]}
    rows: method
    value:
      - {value: iterations_to_1e-02, label: Iterations to 1e-2, format: .0f}
      - {value: seconds_to_1e-02, label: Seconds to 1e-2}
      - {value: iterations_to_1e-03, label: Iterations to 1e-3, format: .0f}
      - {value: seconds_to_1e-03, label: Seconds to 1e-3}
      - {value: iterations_to_1e-04, label: Iterations to 1e-4, format: .0f}
      - {value: seconds_to_1e-04, label: Seconds to 1e-4}
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.
  - kind: images
    name: panels
    where: {method: [Wiener filter, PDRQ to 1e-1, PDRQ to 1e-2, PDRQ]}
    rows: dataset
    columns: method
    wrap: 3
    caption: [psnr, iterations]
    labels: {PDRQ: PDRQ to 1e-4}

claims:
  - text: On L2-TV deblurring, PDRQ needs fewer iterations than ALG1.
    quote: both PDRQ and ALG1 converge fast, however, PDRQ needs less iterations
    place: §6.2.1, Figs. 5 and 6
    where: {dataset: house}
    value: &ratio
      value: iterations_to_1e-04
      where: {method: PDRQ}
      divided_by: {method: ALG1}
      label: Iterations to an energy error of 1e-4, 1e-3 and 1e-2, PDRQ's divided by ALG1's
    also:
      - {<<: *ratio, value: iterations_to_1e-03, label: To 1e-3 alone}
      - {<<: *ratio, value: iterations_to_1e-02, label: To 1e-2 alone}
    share: 1
    at_most: 0.95
    otherwise: not reproduced
    reason: The counts depend on the image and the blur, and we lack the paper's.
