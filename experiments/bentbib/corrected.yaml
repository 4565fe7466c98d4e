title: CGTV and Algorithm 3, as printed and corrected
source: {paper: bentbib}
notes: >-
  On Man, with one draw. The printed vertex doesn't solve the linear subproblem, and the exact one does. The printed target
  of Algorithm 3 is the image's spread, and the corrected one the noise's. The minimiser comes from `auto`. So do the solves
  of the two searches that run to the end, since there the rule is in question and not the solver. One of them is repeated
  with the exact CGTV.
base: [dataset=man, model=tv, noise=snr, dtype=float32, "curves=[]"]
sweep:
  - part: {solver: [stop=change, stop.every=1, stop.tol=1e-5, stop.max_iter=200]}
    noise.snr, model.lambda255: [[2.5, 0.031], [5, 0.044], [7.5, 0.064]]
    method:
      printed: [solver=cgtv, solver.vertex=printed]
      exact vertex: [solver=cgtv]
  - part: {solver: [stop.tol=1e-5]}
    noise.snr, model.lambda255: [[2.5, 0.031], [5, 0.044], [7.5, 0.064]]
    method: {minimiser: [solver=auto]}
  - part: {rule: [parameters=algorithm3, stop=change, stop.every=1, stop.tol=1e-4, stop.max_iter=200]}
    noise.snr: [2.5, 5, 7.5]
    method:
      printed: [solver=cgtv, solver.vertex=printed, parameters.target=spread]
      corrected with CGTV: [solver=cgtv, parameters.tol=2e-4]
  - part: {rule: [parameters=algorithm3, solver=auto, stop.tol=1e-3, stop.max_iter=300]}
    noise.snr: [2.5, 5, 7.5]
    method:
      corrected: []
      printed with tolerance 1e-3: [parameters.target=spread, parameters.tol=1e-3]
exclude:
  - {method: corrected with CGTV, noise.snr: [2.5, 7.5]}
quick: {dataset: camera, dataset.size: 48}

outputs:
  - kind: table
    name: cgtv
    title: CGTV with the printed and the exact vertex
    where: {part: solver}
    rows: [noise.snr, model.lambda255, method]
    value:
      - iterations
      - psnr
      - {value: objective, divided_by: {method: minimiser}, label: Objective / minimum, format: .4f}
      - {value: gap / objective, label: Relative gap, format: .1e}
    labels: {noise.snr: SNR, model.lambda255: λ}
  - kind: table
    name: algorithm3
    title: Algorithm 3 with the printed and the corrected target
    where: {part: rule}
    rows: [noise.snr, method]
    value: [outer_iterations, {value: 1 / (255 * alpha), label: λ of the image, format: .4f}, psnr]
    labels: {noise.snr: SNR}
  - kind: curves
    name: search
    title: The λ of Algorithm 3
    where: {part: rule}
    source: search
    x: step
    y: {value: lambda255, label: λ, log: true}
    lines: method
    panels: noise.snr
    labels: {noise.snr: SNR}

claims:
  - text: Algorithm 3 converges to a good λ.
    value: {value: psnr, where: {part: rule, method: printed with tolerance 1e-3}, minus: {method: corrected}, label: Difference (dB)}
    by: noise.snr
    at_least: -0.3
    note: The printed rule runs on to a tolerance of 1e-3, and is compared with the corrected one. Only the paper's 0.05 stops it in time.
