name: checkerboard
size: null
crop: null
colour: false
