name: text
size: null
crop: null
colour: false
