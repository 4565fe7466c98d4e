title: Two models with their default weights
base: [dataset.size=64]
sweep:
  dataset: [camera, coins]
  noise.sigma: [0.05, 0.1]
  model: [dgtgv, mtgv]
  seed: [0, 1, 2]
outputs:
  - {kind: table, rows: [noise.sigma, dataset], columns: model, value: [psnr, ssim], highlight: true, mean: true}
  - {kind: plot, name: psnr, x: noise.sigma, y: psnr, lines: model, panels: dataset}
  - {kind: images, name: panels, where: {noise.sigma: 0.1}, rows: dataset, columns: model, inset: true}
