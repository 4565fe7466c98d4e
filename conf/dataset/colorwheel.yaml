name: colorwheel
size: null
crop: null
colour: false
