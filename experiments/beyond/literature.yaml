title: The standard test sets, beside published values
notes: >-
  BSD68 has one draw of white noise, whose σ is given in grey levels of 255. TV is isotropic with u ≥ 0. It has one weight
  for each σ: the multiple of 0.05σ with the best mean PSNR on the set itself. Set5 is reduced with MATLAB's bicubic
  filter, without noise, and no method is tuned on it. literature.csv has the published values and their sources.
source: {paper: literature, values: literature.csv}
requires: [dataset=bsd68, dataset=set5]
base: [dtype=float32, "metrics=[psnr]", "curves=[]"]
sweep:
  - set:
      BSD68: [dataset=bsd68]
    sigma:
      "5": [noise.sigma=0.0196078431372549, model.alpha=0.007843]
      "15": [noise.sigma=0.058823529411764705, model.alpha=0.03824]
      "25": [noise.sigma=0.09803921568627451, model.alpha=0.07353]
    method:
      TV: [model=tv, "model.bounds=[0,null]"]
  - set:
      Set5: [dataset=set5, dataset.colour=true, noise=none, operator=downsample, operator.filter=bicubic, score.luma=true, score.bits=8]
    factor:
      "2": [operator.factor=2, score.border=2]
      "3": [operator.factor=3, score.border=3]
      "4": [operator.factor=4, score.border=4]
    method:
      TV: [model=tv, model.alpha=1e-4, stop.tol=1e-2]
      PnP: [model=pnp]
quick:
  base: [dataset.size=48]
  sigma: ["25"]
  factor: ["2"]

outputs:
  - kind: table
    name: bsd68
    title: Denoising BSD68, in mean PSNR (dB)
    where: {set: BSD68}
    rows: sigma
    over: dataset
    spread: seeds
    value:
      - {value: alpha, label: α}
      - {value: psnr, label: TV}
      - {value: published, published: {image: BSD68, setting: "sigma={sigma}", method: TV}, label: "TV, published", format: .2f}
    labels: {sigma: σ}
  - kind: table
    name: set5
    title: Enlarging Set5, in mean PSNR (dB)
    where: {set: Set5, method: TV}
    rows: factor
    over: dataset
    spread: seeds
    value:
      - {value: noisy_psnr, label: Bicubic}
      - {value: psnr, label: TV}
      - {value: psnr, where: {method: PnP}, label: PnP}
      - {value: published, published: {setting: "factor={factor}", method: Bicubic}, label: "Bicubic, published", format: .2f}
      - {value: published, published: {setting: "factor={factor}", method: SelfExSR}, label: "SelfExSR, published", format: .2f}
      - {value: published, published: {setting: "factor={factor}", method: SRCNN}, label: "SRCNN, published", format: .2f}
    labels: {factor: Factor}
    note: SelfExSR is untrained, like ours, and SRCNN is trained.
  - {kind: comparison, name: lead, title: PnP against TV on Set5, where: {set: Set5}, rows: [factor, method], against: {method: TV}, labels: {factor: Factor, method: Method}}

published:
  - table: BSD68
    where: {set: BSD68}
    image: "{set}"
    setting: "sigma={sigma}"
    method: "{method}"
    over: dataset
    metrics: [psnr]
    tolerances: {psnr: 0.05}
  - table: Set5
    where: {set: Set5, method: TV}
    image: "{set}"
    setting: "factor={factor}"
    method: Bicubic
    over: dataset
    metrics: {psnr: noisy_psnr}
    tolerances: {psnr: 0.05}
