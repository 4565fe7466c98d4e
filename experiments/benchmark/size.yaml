title: Time and memory against image size
notes: >-
  Whole calls of varexp.restore with 40 iterations, in float32, on all cores. Memory is the peak that one call
  allocates, its result included, in images of the input's size.
timed: true
base: [dataset=camera, noise.sigma=0.1, dtype=float32, "curves=[]", "metrics=[psnr]", stop.tol=0, stop.max_iter=40, repeats=5]
sweep:
  model: [tv, tgv]
  dataset.size: [128, 256, 512, 1024, 2048, 4096]
quick: {dataset.size: [32, 64], repeats: 1}
outputs:
  - kind: table
    rows: dataset.size
    columns: model
    value:
      - &time {value: 1000 * call_seconds, label: Time (ms), format: .1f}
      - &cost {value: 1e9 * call_seconds / iterations / dataset.size ** 2, label: ns a pixel and iteration, format: .2f}
      - {value: peak_images, label: Memory (images), format: .1f}
  - {kind: plot, name: time, x: &side {value: dataset.size, label: Side (pixels), log: true}, y: {<<: *time, log: true}, lines: model}
  - {kind: plot, name: cost, x: *side, y: {<<: *cost, limits: [0, null]}, lines: model}
