name: page
size: null
crop: null
colour: false
