title: Time of DGTGV and MTGV with Chambolle–Pock
source: {paper: komander, table: 1c}
notes: >
  Default weights, an estimated σ, and a relative gap of 1e-3 in each stage. The paper gives no steps for this table,
  so all stages take those that cp derives from the problem. All of them run as fused kernels, on one thread.
timed: true
base: [solver=cp, solver.backend=fused, threads=1, noise_level=liu, stop.tol=1e-3, "curves=[]"]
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
    note: The images affine and eye stand in for the paper's.

published:
  - &cells {setting: "sigma={noise.sigma}", method: "{model}", metrics: [seconds], relative_to: dgtgv}
  - {<<: *cells, where: {model: dgtgv}, method: dgtgv_gradient, metrics: {seconds: stage1_seconds}}
  - {<<: *cells, where: {model: dgtgv}, method: dgtgv_image, metrics: {seconds: stage2_seconds}}

claims:
  - text: DGTGV is two to three times as fast as MTGV.
    value: *ratio
    by: [dataset, noise.sigma]
    reduce: median
    at_least: 2
    at_most: 3
    note: The median of the paper's own table is 2.27.
