title: The blind method against scikit-image's TV, tuned on the clean image
notes: >-
  None of these images was used to tune the blind method, which is not told σ. scikit-image's `denoise_tv_chambolle` gets the
  weight with the highest PSNR. Each image is a central crop of at most 256×256 pixels, with one draw.
base: ["curves=[]"]
sweep:
  image:
    astronaut: [dataset=astronaut, &crop "dataset.crop=[256,256]"]
    brick: [dataset=brick, *crop]
    camera: [dataset=camera, *crop]
    chelsea: [dataset=chelsea, *crop]
    coffee: [dataset=coffee, *crop]
    coins: [dataset=coins, *crop]
    grass: [dataset=grass, *crop]
    gravel: [dataset=gravel, *crop]
    rocket: [dataset=rocket, *crop]
    text: [dataset=text, "dataset.crop=[172,256]"]
  noise.sigma: [0.04, 0.08, 0.12]
  method:
    blind: [model=tgv, parameters=sure_local, parameters.mixed=true, noise_level=liu]
    tuned TV: [model=tv, solver=skimage, parameters=oracle]
quick: {image: [camera], noise.sigma: [0.08], dataset.size: 64}

outputs:
  - kind: table
    rows: image
    columns: noise.sigma
    where: {method: blind}
    value: [psnr, &lead {value: psnr, where: {method: blind}, minus: {method: tuned TV}, label: Lead (dB), format: +.2f}]
    labels: {noise.sigma: σ}
  - kind: images
    name: panels
    where: {image: [astronaut, camera, brick], noise.sigma: 0.08}
    rows: image
    columns: method
  - kind: images
    name: weights
    title: The weights that the blind method chooses at σ = 0.08
    where: {image: [astronaut, camera], noise.sigma: 0.08, method: blind}
    rows: image
    show: [noisy, result, residual, weight]

claims:
  - {text: "On average, the blind method leads tuned TV by at least 0.15 dB.", value: *lead, by: [image, noise.sigma], at_least: 0.15}
  - {text: It never loses more than 0.2 dB., value: *lead, by: [image, noise.sigma], reduce: min, at_least: -0.2}
