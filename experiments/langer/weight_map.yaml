title: A weight map by pLATV
source: {paper: langer}
notes: The picture in docs/parameters.md.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=camera, dataset.size=256, noise.sigma=0.03, parameters.alpha0=1e-4]
sweep:
  parameters: [platv]
quick: {dataset.size: 32}
outputs:
  - {kind: images, columns: parameters, show: [noisy, result, weight], labels: {platv: pLATV}}
