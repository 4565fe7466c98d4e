name: moon
size: null
crop: null
colour: false
