title: Four solvers for L1-TV denoising
source: {paper: bredies, figure: "4"}
notes: >
  The peppers stand in for Lena, and the steps are the paper's. Its ADMM puts the weight 3/2 on the data term and has
  the penalty 30, which is 20 for the objective here. Every iteration is checked. The peppers' file has a black first
  row and column. L1-TV is slow to settle that thin line, so the table also has the image without it. The reference has
  15,000 iterations, where the paper's has 100,000.
timed: true
base: [dataset=peppers, model=tv, model.fidelity=l1, model.alpha=0.6666666666666666, noise=salt_and_pepper,
       noise.salt=0.125, noise.pepper=0.125, stop=energy_error, stop.reference_max_iter=15000, stop.tol=1e-6,
       stop.every=1, "stop.milestones=[1e-4,1e-5,1e-6]", threads=1, "curves=[]"]
sweep:
  image: {whole: [dataset.size=256], without its border: ["dataset.crop=[254,254]"]}
  method:
    alg1: [solver=cp, solver.backend=compiled, solver.tau=0.02]
    admm: [solver=admm, solver.penalty=20]
    pdr: [solver=pdr, solver.sigma=0.1, solver.tau=10]
    pdrq: [solver=pdrq, solver.sigma=16]
quick: {image: [whole], dataset: camera, dataset.size: 32, stop.reference_max_iter: 2000}

outputs:
  - kind: table
    shows: Fig. 4a
    rows: [image, method]
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}
    value:
      - {value: iterations_to_1e-04, label: Iterations to 1e-4, format: .0f}
      - {value: seconds_to_1e-04, label: Seconds to 1e-4}
      - {value: iterations_to_1e-05, label: Iterations to 1e-5, format: .0f}
      - {value: seconds_to_1e-05, label: Seconds to 1e-5}
      - {value: iterations_to_1e-06, label: Iterations to 1e-6, format: .0f}
      - {value: seconds_to_1e-06, label: Seconds to 1e-6}
  - kind: curves
    name: curves
    shows: Fig. 4b
    x: [{value: iteration, log: true}, seconds]
    y: {value: error, label: Energy error, log: true}
    lines: method
    where: {image: whole}
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}

published:
  - &cells
    table: fig4a
    where: {image: whole}
    image: lena
    method: "{method}"
    relative_to: alg1
    setting: energy_error=1e-4
    metrics: {iterations: iterations_to_1e-04, seconds: seconds_to_1e-04}
    notes:
      - method: admm
        text: >
          With an exact linear step, ADMM makes the iterates of PDRQ with σ equal to its penalty, so the two should
          need similar counts. We don't know why the paper's ADMM needs twice as many.
  - {<<: *cells, setting: energy_error=1e-5, metrics: {iterations: iterations_to_1e-05, seconds: seconds_to_1e-05}}
  - {<<: *cells, setting: energy_error=1e-6, metrics: {iterations: iterations_to_1e-06, seconds: seconds_to_1e-06}}

claims:
  - text: On L1-TV denoising, PDR and PDRQ need fewer iterations than ALG1.
    quote: &quote both PDR and PDRQ admit the best performance
    place: §6.1.2, Fig. 4
    value: &ratio
      value: iterations_to_1e-06
      where: {method: [pdr, pdrq]}
      divided_by: {method: alg1}
      label: Iterations to an energy error of 1e-6, 1e-5 and 1e-4, divided by ALG1's
    also:
      - {<<: *ratio, value: iterations_to_1e-05, label: To 1e-5 alone}
      - {<<: *ratio, value: iterations_to_1e-04, label: To 1e-4 alone}
    by: [image, method]
    share: 1
    at_most: 0.99
    otherwise: not reproduced
    reason: >-
      The one exception is PDRQ at 1e-5, by a few iterations. It goes away without the black border of our image, which
      isn't the paper's.
  - text: On L1-TV denoising, the energy errors of PDR, PDRQ and ALG1 fall at least like 1/k².
    quote: both PDR, PDRQ and ALG1 effectively admit the asymptotic convergence rate of
    place: §6.1.2, Fig. 4
    where: {method: [alg1, pdr, pdrq]}
    value:
      value: 2 / log10(iterations_to_1e-06 / iterations_to_1e-04)
      label: Order of convergence from an energy error of 1e-4 to 1e-6
      format: .2f
    by: [image, method]
    reduce: min
    at_least: 1.8
    otherwise: not reproduced
    note: The order is the q for which the error falls like 1/k^q over that range. From 1.8 on, we count it as 2.
  - text: On L1-TV denoising, PDRQ takes less time than ALG1.
    quote: *quote
    place: §6.1.2, Fig. 4
    value: &time
      value: seconds_to_1e-06
      where: {method: pdrq}
      divided_by: {method: alg1}
      label: Time to an energy error of 1e-6, PDRQ's divided by ALG1's
    by: image
    reduce: max
    at_most: 1
    comparable: false
    reason: >-
      Our cost of an iteration decides it. In the paper's table an iteration of PDRQ costs about 1.1 times one of
      ALG1. In our code it costs more, since it moves more data through memory: a dual variable for the data term, and
      the sweep of the preconditioner.
    evidence:
      - {value: iterations_to_1e-06, where: {method: pdrq}, label: Iterations of PDRQ}
      - {value: iterations_to_1e-06, where: {method: alg1}, label: Of ALG1}
      - {<<: *time, value: seconds / iterations, label: "Our cost of an iteration, PDRQ's divided by ALG1's"}
