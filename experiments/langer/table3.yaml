title: pLATV with truncated and with mirrored windows
source: {paper: langer, table: 3}
notes: >-
  The peppers stand in for Lena, with one noise draw.
  The inner solver is `auto` in place of the paper's Chambolle–Pock; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", parameters=platv, parameters.alpha0=1e-4]
sweep:
  dataset: [cameraman, peppers]
  noise.sigma: [0.3, 0.1, 0.05, 0.01]
  parameters.border: [truncated, mirrored]
  seed: [0, 1, 2]
exclude:
  - {dataset: [peppers], seed: [1, 2]}
quick: {dataset: [cameraman], noise.sigma: [0.1], seed: [0], dataset.size: 32}
outputs:
  - kind: table
    rows: [dataset, noise.sigma]
    columns: parameters.border
    value: [psnr, ssim]
    labels: {noise.sigma: σ, parameters.border: Window}
published:
  - setting: "sigma={noise.sigma}"
    method: "platv_{parameters.border}"
    rename: {peppers: lena}
    metrics: [psnr, ssim]
claims:
  - text: The kind of window hardly matters.
    value: {value: psnr}
    by: [dataset, noise.sigma]
    across: parameters.border
    reduce: max
    at_most: 0.05
