title: PSNR against λ at an SNR of 2.5 dB
source: {paper: bentbib, figure: "6.1"}
notes: >-
  CGTV has the printed vertex. The astronaut stands in for Lena, and Chelsea for Cat. The change of u is measured in the
  spectral norm, which we infer from the paper's iteration counts.
base: [model=tv, noise=snr, solver=cgtv, solver.vertex=printed, stop=change, stop.norm=spectral, stop.every=1, dtype=float32,
       stop.tol=1e-5, stop.max_iter=500, noise.snr=2.5, "curves=[]"]
sweep:
  image:
    astronaut: [dataset=astronaut]
    boat: [dataset=boat]
    chelsea: [dataset=chelsea, "dataset.size=[500,750]"]
  model.lambda255: [0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.2, 0.5]
quick: {image: [astronaut], model.lambda255: [0.01, 0.03, 0.1], dataset.size: 64}

outputs:
  - {kind: plot, x: {value: model.lambda255, label: λ, log: true}, y: psnr, panels: image}
