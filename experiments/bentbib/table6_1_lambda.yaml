title: The λ with the highest PSNR
source: {paper: bentbib, table: "6.1"}
notes: >-
  The paper tunes λ by hand. Here a search does it, on one draw. It uses `auto`, since the printed CGTV stalls at a
  point that depends on its start. Fig. 6.1 shows CGTV's own curves.
  The astronaut stands in for Lena, and Chelsea, enlarged to 500×750, for Cat. Boat is another version of the same scene.
base: [model=tv, noise=snr, solver=auto, stop.tol=1e-3, parameters=oracle, dtype=float32, "curves=[]"]
sweep:
  image:
    astronaut: [dataset=astronaut]
    boat: [dataset=boat]
    chelsea: [dataset=chelsea, "dataset.size=[500,750]"]
    man: [dataset=man]
  noise.snr: [2.5, 5, 7.5]
quick: {image: [astronaut], noise.snr: [5], dataset.size: 64}

outputs:
  - kind: table
    rows: [image, noise.snr]
    value: [{value: 1 / (255 * alpha), label: λ, format: .3f}, psnr]
    labels: {noise.snr: SNR}

published:
  - image: "{image}"
    setting: "snr={noise.snr}"
    method: cgtv
    rename: {astronaut: lena, chelsea: cat}
    metrics: {lambda: 1 / (255 * alpha)}
