name: grass
size: null
crop: null
colour: false
