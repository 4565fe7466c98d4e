title: Seven methods for deblurring, super-resolution, MRI and CT
notes: >-
  Each method has the weight, strength or number of steps that scores best on each image, and TGV has both its weights tuned.
  "Plain" is the blurred image, the bicubic enlargement, the zero-filled image and the filtered back-projection.
  Richardson–Lucy can't take the complex data of MRI. The images have 128×128 pixels, and none is among those on which the
  constants of plug-and-play were fitted. The noise has σ = 0.01, and in CT σ = 0.25 on line integrals of up to about 100.
base: [dataset.size=128, noise.sigma=0.01, dtype=float32, "curves=[]"]
sweep:
  task:
    Deblurring: [blur=motion, blur.length=9, blur.angle=30]
    Enlarging by 2: [operator=downsample, operator.filter=bicubic]
    MRI from 30%: [operator=fourier, operator.share=0.3]
    CT from 40 views: [operator=radon, operator.views=40, noise.sigma=0.25]
  dataset: [rocket, immunohistochemistry]
  method:
    Plain: [model=plain]
    CGLS: [model=cgls, &tuned parameters=oracle]
    Richardson–Lucy: [model=richardson_lucy, *tuned]
    Wavelets: [model=wavelet_l1, *tuned, &coarse parameters.precision=0.2, &tol stop.tol=1e-3]
    TV: [model=tv, *tuned, *coarse, *tol]
    TGV: [model=tgv, *tuned, *coarse, *tol, "parameters.weights=[alpha1,alpha0]"]
    Plug-and-play: [model=pnp, *tuned, *coarse]
exclude:
  - {task: MRI from 30%, method: Richardson–Lucy}
quick: {dataset: [rocket], dataset.size: 24}

outputs:
  - {kind: table, rows: method, columns: task, over: dataset, value: [psnr, ssim], spread: false, highlight: method, labels: {method: Method, task: Task}}
  - kind: images
    name: panels
    where: {dataset: rocket, method: [Plain, CGLS, Wavelets, TV, TGV, Plug-and-play]}
    rows: task
    columns: method
    show: [clean, result]
    wrap: 7
