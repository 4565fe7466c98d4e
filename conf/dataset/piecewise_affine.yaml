name: piecewise_affine
size: null
crop: null
colour: false
