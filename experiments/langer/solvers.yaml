title: The paper's solvers against ours, on one cell each
source: {paper: langer}
notes: >-
  The other experiments are about rules, and use `auto` for speed. Chambolle–Pock and the surrogate iteration solve the
  same problems as `auto`. The alternating and the Newton method solve smoothed ones, with the paper's γ and β, so they
  agree less closely. Each step of the Newton method factorises a matrix, so it runs on the central 128 × 128 pixels,
  and with pLATV's default floor, which takes fewer outer iterations there.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=cameraman]
sweep:
  - cell: {"Table 4, pLATV, σ = 0.1 (cp)": [parameters=platv, parameters.alpha0=1e-4, noise.sigma=0.1]}
    inner: {auto: [solver=auto], paper: [solver=cp]}
  - cell:
      "Table 5, pAPS, σ = 0.3 (surrogate)":
        [parameters=paps, parameters.alpha0=1e-2, parameters.tol=1e-4, noise.sigma=0.3,
         blur=gaussian, blur.size=5, blur.sigma=10, stop.tol=1e-3]
    inner: {auto: [solver=auto], paper: [solver=surrogate]}
  - cell:
      "Table 6, pAPS, r₁ = r₂ = 0.3 (alternating)":
        [parameters=paps, parameters.alpha0=1e-2, model.fidelity=l1,
         noise=salt_and_pepper, noise.pepper=0.3, noise.salt=0.3]
    inner: {auto: [solver=auto], paper: [solver=alternating]}
  - cell:
      "Table 6, pLATV, r₁ = r₂ = 0.3 (newton)":
        [parameters=platv, parameters.alpha0=1e-2, model.fidelity=l1, "dataset.crop=[128,128]",
         noise=salt_and_pepper, noise.pepper=0.3, noise.salt=0.3]
    inner: {auto: [solver=auto], paper: [solver=newton, solver.tol=1e-4]}
quick: {dataset.size: 24, dataset.crop: null, parameters.tol: 3e-2, parameters.inner_max_iter: 100, stop.max_iter: 200}
outputs:
  - {kind: table, rows: cell, columns: inner, value: [psnr, ssim], labels: {cell: Cell, paper: "The paper's solver"}}
claims:
  - text: Langer's solvers give the same PSNR as `auto`, which our other experiments use.
    value: {value: psnr, label: Difference in PSNR (dB)}
    by: cell
    across: inner
    reduce: max
    at_most: 0.2
