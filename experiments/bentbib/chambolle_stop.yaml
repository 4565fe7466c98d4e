title: Chambolle's algorithm, stopped on the image and on the dual variable
source: {paper: bentbib}
notes: >-
  In the paper's Table 6.3, Chambolle's algorithm always runs into the limit of 500 iterations. It doesn't with the
  stated rule, which watches the image. Chambolle's own rule watches the dual variable, which settles far more slowly.
base: [dataset=man, model=tv, noise=snr, solver=chambolle, stop=change, stop.norm=spectral, stop.every=20, stop.tol=1e-5,
       stop.max_iter=500, dtype=float32, "curves=[]"]
sweep:
  noise.snr, model.lambda255: [[1, 0.030], [3, 0.040], [7, 0.065]]
  watched: {image: [], dual variable: [stop.dual=true]}
quick: {dataset: camera, dataset.size: 48}

outputs:
  - kind: table
    rows: [noise.snr, model.lambda255]
    columns: watched
    value: [iterations, psnr]
    labels: {noise.snr: SNR, model.lambda255: λ}
    note: Iteration counts are rounded up to a multiple of 20.
