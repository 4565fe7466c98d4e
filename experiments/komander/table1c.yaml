title: Time of DGTGV and MTGV with Chambolle–Pock
source: {paper: komander, table: 1c}
notes: >
  Default weights, an estimated σ, and a relative gap of 1e-3 in each stage. The paper gives no steps for this table,
  so all stages take those that cp derives from the problem. All of them run as fused kernels, on one thread.
timed: true
base: [solver=cp, solver.backend=fused, threads=1, noise_level=liu, stop.tol=1e-3, stop.every=20, "curves=[]"]
sweep:
  dataset: [affine, eye, cameraman, moonsurface, barbara]
  noise.sigma: [0.05, 0.1, 0.25]
  model: [dgtgv, mtgv]
quick: {dataset: [piecewise_affine], noise.sigma: [0.1], dataset.size: 48}

outputs:
  - kind: table
    rows: [dataset, noise.sigma]
    columns: model
    value:
      - {value: stage1_seconds, where: {model: dgtgv}, label: Gradient (s)}
      - {value: stage2_seconds, where: {model: dgtgv}, label: Image (s)}
      - seconds
      - iterations
      - &ratio {value: seconds, where: {model: mtgv}, divided_by: {model: dgtgv}, label: Time over DGTGV's, format: .2f}
    note: >-
      The images affine and eye stand in for the paper's. Iteration counts are rounded up to a multiple of 20 in each
      stage, since the gap is checked that often.

published:
  - &cells {setting: "sigma={noise.sigma}", method: "{model}", metrics: [seconds], relative_to: dgtgv}
  - {<<: *cells, where: {model: dgtgv}, method: dgtgv_gradient, metrics: {seconds: stage1_seconds}}
  - {<<: *cells, where: {model: dgtgv}, method: dgtgv_image, metrics: {seconds: stage2_seconds}}

claims:
  - text: DGTGV needs fewer iterations than MTGV, and so less time.
    quote: the two-stage method DGTGV is faster (usually by a factor of 2 or 3)
    place: §5.2, Table 1c
    where: {dataset: [cameraman, moonsurface, barbara]}
    value: {<<: *ratio, value: iterations, label: Iterations of MTGV divided by those of both stages of DGTGV}
    by: [dataset, noise.sigma]
    reduce: min
    at_least: 1
    otherwise: not reproduced
    reason: The paper gives no step sizes for this table.
    evidence: {<<: *ratio, label: The ratio of our times}
    note: >-
      An iteration of MTGV does more work than one of either stage, so fewer iterations mean less time in any code. The
      factor depends on the code, and we don't test it.
