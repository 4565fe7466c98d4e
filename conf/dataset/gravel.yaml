name: gravel
size: null
crop: null
colour: false
