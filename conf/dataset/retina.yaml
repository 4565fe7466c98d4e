name: retina
size: null
crop: null
colour: false
