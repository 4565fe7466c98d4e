title: The weight by SURE against the best weight in hindsight
notes: SURE gets an estimate of σ, and the oracle gets the clean image. Each image is a central crop of 256×256 pixels, with one draw.
base: ["dataset.crop=[256,256]", noise_level=liu, stop.tol=1e-3, dtype=float32, "curves=[]"]
sweep:
  dataset: [astronaut, camera, coins]
  noise.sigma: [0.05, 0.1]
  model: [tv, tgv]
  parameters: [sure, oracle]
quick: {dataset: [camera], noise.sigma: [0.1], dataset.size: 48}

outputs:
  - kind: table
    name: tv
    title: TV's weight by SURE and in hindsight
    where: {model: tv}
    rows: [dataset, noise.sigma]
    columns: parameters
    value: [alpha, psnr]
  - kind: table
    name: tgv
    title: TGV's weight by SURE and in hindsight
    where: {model: tgv}
    rows: [dataset, noise.sigma]
    columns: parameters
    value: [alpha1, psnr]

claims:
  - text: SURE comes within 0.1 dB of the best weight.
    value: {value: psnr, where: {parameters: sure}, minus: {parameters: oracle}, label: Largest loss (dB)}
    by: [dataset, noise.sigma, model]
    reduce: min
    at_least: -0.1
