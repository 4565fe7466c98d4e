name: man
size: null
crop: null
colour: false
