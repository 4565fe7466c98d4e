title: DGTGV and MTGV with the best and with the default α
source: {paper: komander, table: [1a, 1b]}
notes: >
  As in the paper, σ is estimated by Liu's method, and Chambolle–Pock stops at a relative gap of 1e-3. The default
  weights also run with the true σ, which shows what the estimate costs.
base: [solver=cp, solver.relaxation=1.9, stop.tol=1e-3, dtype=float32, "curves=[]"]
sweep:
  dataset: [affine, eye, cameraman, moonsurface, barbara]
  noise.sigma: [0.05, 0.1, 0.25]
  model: [dgtgv, mtgv]
  parameters, noise_level: [[oracle, liu], [default, liu], [default, known]]
  seed: [0, 1, 2]
quick: {dataset: [piecewise_affine], noise.sigma: [0.1], seed: [0, 1], dataset.size: 48}

outputs:
  - kind: table
    name: best
    shows: Table 1a
    title: PSNR with the best α
    where: {parameters: oracle}
    rows: [dataset, noise.sigma]
    columns: model
    value: [psnr, {value: alpha, format: .2f}]
  - kind: table
    name: default
    shows: Table 1b
    title: PSNR with the default α, which is 1 for DGTGV and 2 for MTGV
    where: {parameters: default}
    rows: [dataset, noise.sigma]
    columns: [noise_level, model]
    labels: {liu: estimated σ, known: true σ}
    value: psnr
  - kind: table
    name: loss
    shows: What the defaults lose
    title: What the default α loses against the best one
    where: {parameters: oracle}
    rows: [dataset, noise.sigma]
    columns: model
    value: &loss {value: psnr, where: {noise_level: liu}, minus: {parameters: default}, label: Loss in PSNR (dB)}

published:
  - table: 1a
    where: {parameters: oracle}
    setting: sigma={noise.sigma}
    method: "{model}"
    metrics: [psnr]
  - table: 1b
    where: {parameters: default, noise_level: liu}
    setting: sigma={noise.sigma}
    method: "{model}"
    metrics: [psnr]

claims:
  - text: The defaults lose little against the best α.
    where: {parameters: oracle}
    value: *loss
    by: [dataset, noise.sigma, model]
    reduce: mean
    at_most: 0.3
    note: The bound is the tolerance for PSNR. The paper's own tables give a mean of 0.11 dB, and at most 0.94 dB.
  - text: MTGV gives a higher PSNR than DGTGV in every case.
    where: {noise_level: liu}
    value: {value: psnr, where: {model: mtgv}, minus: {model: dgtgv}, label: PSNR of MTGV minus that of DGTGV (dB)}
    by: [dataset, noise.sigma, parameters]
    reduce: min
    at_least: 0
