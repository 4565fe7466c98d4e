name: butterfly
size: null
crop: null
colour: false
