name: horse
size: null
crop: null
colour: false
