name: affine
size: null
crop: null
colour: false
