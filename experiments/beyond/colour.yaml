title: Coupled colour against channel by channel
notes: >-
  TV and TGV have the weight with the highest PSNR, so that neither form depends on a default. The blind method is told
  nothing. Each image is a central crop of 192×192 pixels, with σ = 0.1 and one draw.
base: [dataset.colour=true, "dataset.crop=[192,192]", noise.sigma=0.1, dtype=float32, "curves=[]"]
sweep:
  - dataset: [astronaut, chelsea, coffee]
    method:
      TV: [model=tv, parameters=oracle, stop.tol=1e-3]
      TGV: [model=tgv, parameters=oracle, stop.tol=1e-3]
    channels: {separate: [model.coupled=false], coupled: []}
  - dataset: [astronaut, chelsea, coffee]
    method: {blind: [model=tgv, parameters=sure_local, parameters.mixed=true, noise_level=liu]}
    channels: {coupled: []}
quick: {dataset: [astronaut], dataset.size: 32}

outputs:
  - {kind: table, rows: dataset, columns: [method, channels], value: psnr}
  - {kind: images, name: panels, where: {method: [TGV, blind]}, rows: dataset, columns: [method, channels]}

claims:
  - text: Coupled TV and TGV beat their channel-by-channel forms.
    value: {value: psnr, where: {channels: coupled, method: [TV, TGV]}, minus: {channels: separate}, label: Least gain (dB)}
    by: [dataset, method]
    reduce: min
    at_least: 0
