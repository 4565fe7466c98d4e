title: Too large and too small a weight
source: {paper: langer, figure: 1}
notes: The paper gives neither the noise level nor the weights.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", noise.sigma=0.1]
sweep:
  image:
    cameraman: [dataset=cameraman]
    camera: [dataset=camera, dataset.size=256]
  model.alpha: [0.5, 0.03]
quick: {image: [camera], dataset.size: 32}
outputs:
  - {kind: images, rows: image, columns: model.alpha, show: [noisy, result], labels: {model.alpha: α}}
