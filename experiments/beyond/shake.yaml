title: Real camera shake
notes: >-
  Sixteen shaken photographs of two scenes, with their measured kernels (Levin, Weiss, Durand and Freeman 2009). No
  method is told the noise level, and none is tuned. The three rows of TV differ only in what they assume beyond the
  border. The photographs are not aligned with the sharp scenes, so each result is scored at its best shift.
requires: [dataset=shake]
base: [dataset=shake, score.border=15, score.shift=5, "metrics=[psnr,ssim]", "curves=[]", dtype=float32]
sweep:
  method:
    TV, periodic border: [model=tv, blur.boundary=periodic, stop.tol=1e-3]
    TV, mirrored border: [model=tv, blur.boundary=mirror, stop.tol=1e-3]
    TV, free border (varexp's choice): [model=auto]
    Richardson–Lucy, free border: [model=richardson_lucy]
quick: {dataset.image: im1_kernel5_img, base: ["dataset.crop=[64,64]"]}

outputs:
  - {kind: table, rows: method, over: dataset, value: [noisy_psnr, psnr, ssim], highlight: true, labels: {method: Method}}
  - {kind: table, name: photographs, rows: dataset, columns: method, value: psnr, labels: {dataset: Photograph}}
  - {kind: images, name: panels, rows: dataset, columns: method, where: {dataset: [im1_kernel5_img, im2_kernel4_img]}}
