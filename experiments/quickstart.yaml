title: Default weights against the best ones
notes: >
  Komander, Lorenz and Vestweber's two parameter-free models, on a generated image and one that ships with
  scikit-image. The best weight is found with the clean image, which the default never sees.
base: [dataset.size=128, dtype=float32, stop.tol=1e-3, "curves=[psnr]"]
sweep:
  dataset: [piecewise_affine, camera]
  noise.sigma: [0.05, 0.1]
  model: [dgtgv, mtgv]
  parameters: [default, oracle]
quick: {dataset.size: 32}
outputs:
  - kind: table
    rows: [dataset, noise.sigma, model]
    labels: {model: Model}
    value:
      - {value: psnr, where: {parameters: default}, label: Default (dB)}
      - {value: psnr, where: {parameters: oracle}, label: Best (dB)}
      - {value: psnr, where: {parameters: oracle}, minus: {parameters: default}, label: Loss (dB)}
      - {value: alpha, where: {parameters: oracle}, label: Best α, format: .2f}
  - kind: images
    title: Both models with their default weights, at σ = 0.1
    where: {noise.sigma: 0.1, parameters: default}
    rows: dataset
    columns: model
