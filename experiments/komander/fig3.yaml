title: DGTGV and MTGV with the default α on piecewise-affine images, at σ = 0.1
source: {paper: komander, figure: 3}
base:
  [noise.sigma=0.1, parameters=default, noise_level=liu, solver=cp, solver.relaxation=1.9, stop.tol=1e-3, dtype=float32,
   "curves=[]"]
sweep:
  dataset: [affine, piecewise_affine]
  model: [dgtgv, mtgv]
quick: {dataset: [piecewise_affine], dataset.size: 48}

outputs:
  - {kind: images, rows: dataset, columns: model, caption: [psnr, alpha]}
  - {kind: profile, name: profile, title: One row of the same images, row: 0.33, lines: model, panels: dataset}
