title: DGTGV and MTGV with the best α on photographs, at σ = 0.1
source: {paper: komander, figure: 5}
base:
  [noise.sigma=0.1, parameters=oracle, noise_level=liu, solver=cp, solver.relaxation=1.9, stop.tol=1e-3, dtype=float32,
   "curves=[]"]
sweep:
  - {dataset: [eye, cameraman, moonsurface, barbara], model: [dgtgv, mtgv]}
  - {dataset: [camera], dataset.size: [256], model: [dgtgv, mtgv]}
quick:
  sweep: {dataset: [camera], dataset.size: [48], model: [dgtgv, mtgv]}

outputs:
  - {kind: images, rows: dataset, columns: model, caption: [psnr, alpha]}
  - kind: images
    name: detail
    title: A detail of the same images
    rows: dataset
    columns: model
    caption: []
    zoom: [0.15, 0.3, 0.35, 0.35]
