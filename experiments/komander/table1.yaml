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
quick: {dataset: [piecewise_affine], noise.sigma: [0.1], seed: [0], dataset.size: 48}

outputs:
  - kind: table
    name: best
    shows: Table 1a
    title: PSNR with the best α
    where: {parameters: oracle}
    rows: [dataset, noise.sigma]
    columns: model
    value: [psnr, {value: alpha, format: .2f}]
    note: &images The images affine and eye stand in for the paper's.
  - kind: table
    name: default
    shows: Table 1b
    title: PSNR with the default α, which is 1 for DGTGV and 2 for MTGV
    where: {parameters: default}
    rows: [dataset, noise.sigma]
    columns: [noise_level, model]
    labels: {liu: estimated σ, known: true σ}
    value: psnr
    note: *images
  - kind: table
    name: loss
    shows: What the defaults lose
    title: What the default α loses against the best one
    where: {parameters: oracle}
    rows: [dataset, noise.sigma]
    columns: model
    value: &loss {value: psnr, where: {noise_level: liu}, minus: {parameters: default}, label: Loss in PSNR (dB)}
    note: *images

published:
  - table: 1a
    where: {parameters: oracle}
    setting: sigma={noise.sigma}
    method: "{model}"
    metrics: [psnr]
    notes: &causes
      - image: barbara
        verdict: differs
        text: >
          Probably the paper takes the image's largest value, 246/255, as the peak of the PSNR, where we take 1. That
          makes 0.31 dB, which is the offset of this image at every noise level, for both models, with the true σ.
      - image: moonsurface
        verdict: differs
        text: >
          Probably the paper takes the image's largest value, 249/255, as the peak of the PSNR, where we take 1. That
          makes 0.21 dB.
      - image: [cameraman, moonsurface]
        setting: [sigma=0.1, sigma=0.25]
        verdict: differs
        text: >
          Liu's estimate of σ is 1 to 3% low here, and the smaller constraint raises the PSNR by up to 0.5 dB. The
          table of default weights shows the true σ beside it.
  - table: 1b
    where: {parameters: default, noise_level: liu}
    setting: sigma={noise.sigma}
    method: "{model}"
    metrics: [psnr]
    notes: *causes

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
