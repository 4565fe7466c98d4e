name: logo
size: null
crop: null
colour: false
