title: pLATV with truncated and with mirrored windows
source: {paper: langer, table: 3}
notes: >-
  The peppers stand in for Lena, with one draw of the noise. The inner solver is `auto`, in place of the paper's
  Chambolle–Pock. The experiment `langer/solvers` compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", parameters=platv, parameters.alpha0=1e-4]
sweep:
  dataset: [cameraman, peppers]
  noise.sigma: [0.3, 0.1, 0.05, 0.01]
  parameters.border: [truncated, mirrored]
  seed: [0, 1, 2, 3, 4]
exclude:
  - {dataset: [peppers], seed: [1, 2, 3, 4]}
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
    tolerances: {ssim: 0.01}
    spread: true
    notes:
      - method: platv_truncated
        verdict: [reproduced, differs]
        becomes: not counted
        text: This cell repeats one of Table 4.
      - explains: false
        text: Our pLATV averages its update over each window, as LATV does. The paper's listing doesn't.
claims:
  - text: It hardly matters whether pLATV's windows are cut off or mirrored at the border.
    quote: independently which type of window is used the algorithm finds nearly the same reconstruction
    place: §6.3.2, Table 3
    where: {dataset: cameraman}
    value: {value: psnr, label: Difference in PSNR between the two kinds of window (dB), format: .3f}
    by: noise.sigma
    across: parameters.border
    reduce: max
    at_most: 0.02
    otherwise: not reproduced
    reason: Our pLATV averages its update over each window, and the paper's listing doesn't.
    note: The bound is the largest difference in the paper's own table.
